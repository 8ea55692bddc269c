"""Sphinx extension: markup that reads well in JupyterLab becomes the book's own.

- A link to `references.md#key` becomes a BibTeX citation.
- Code cells tagged `solution` move into the dropdown of the solution before them.
"""

import re
from dataclasses import dataclass, field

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


def setup(app: Sphinx) -> None:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "author_year_round", RoundBrackets)
    app.connect("source-read", cite)
    app.add_transform(FoldSolutions)
