"""Sphinx extension: pages that ask nothing of the network and load no script they do not use."""

import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from hivbook.document import mathjax


def configure(app: Sphinx, config: Any) -> None:
    config.mathjax_path = mathjax().name
    config.mathjax3_config = {
        "svg": {"fontCache": "global"},
        "options": {"enableMenu": False},  # the menu would fetch more scripts
    }


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Jupyter Book adds Thebe to every page, where it throws an error."""
    for kind in ("script_files", "css_files"):
        context[kind][:] = [
            asset
            for asset in context[kind]
            if "thebe" not in f"{asset.filename}{asset.attributes.get('body', '')}".lower()
        ]


def copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(mathjax(), Path(app.outdir, "_static"))


def setup(app: Sphinx) -> None:
    app.connect("config-inited", configure)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("build-finished", copy_mathjax)
