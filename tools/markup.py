"""Sphinx extension: markup that reads well in JupyterLab becomes the book's own.

- A link to `references.md#key` becomes a BibTeX citation.
- Code cells tagged `solution` move into the dropdown of the solution before them.
- Punctuation stays on the line of the formula that it follows.
"""

import re
from dataclasses import dataclass, field
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx_exercise.nodes import solution_node
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

CITATION = re.compile(r"\[(\(?)[^\[\]]*\]\([\w./]*references\.md#(\w+)\)")


def _round() -> BracketStyle:
    return BracketStyle(left="(", right=")")


@dataclass
class RoundBrackets(AuthorYearReferenceStyle):
    bracket_parenthetical: BracketStyle = field(default_factory=_round)
    bracket_textual: BracketStyle = field(default_factory=_round)


def cite(app: Sphinx, docname: str, source: list[str]) -> None:
    source[0] = CITATION.sub(lambda m: f"{{cite:{'p' if m[1] else 't'}}}`{m[2]}`", source[0])


class FoldSolutions(SphinxTransform):
    default_priority = 300

    def apply(self) -> None:
        for solution in list(self.document.findall(solution_node)):
            after = solution.parent.children[solution.parent.index(solution) + 1 :]
            for cell in after:
                if not isinstance(cell, nodes.Element) or "tag_solution" not in cell["classes"]:
                    break
                solution.parent.remove(cell)
                solution[-1].append(cell)


class KeepPunctuation(SphinxTransform):
    default_priority = 900

    def apply(self) -> None:
        for formula in list(self.document.findall(nodes.math)):
            parent, i = formula.parent, formula.parent.index(formula)
            after = parent[i + 1] if i + 1 < len(parent) else None
            if isinstance(after, nodes.Text) and after.astext()[:1] in tuple(".,;:?)"):
                joined = nodes.inline("", "", formula, nodes.Text(after[0]), classes=["unbroken"])
                parent[i : i + 2] = [joined, nodes.Text(after[1:])]


def list_references(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Docutils gives the entries of a list of references a role that ARIA has withdrawn."""
    if "body" in context:
        context["body"] = context["body"].replace('role="doc-biblioentry"', 'role="listitem"')


def setup(app: Sphinx) -> None:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "author_year_round", RoundBrackets)
    app.connect("source-read", cite)
    app.connect("html-page-context", list_references)
    app.add_transform(FoldSolutions)
    app.add_transform(KeepPunctuation)
