"""Print the whole book to `_build/hivbook.pdf`: `python -m tools.pdf`.

Chromium prints Sphinx's single-page build, with solutions open and each explorer's still picture.
"""

import shutil
import subprocess
import sys
from pathlib import Path

from .browser import chromium
from .notebooks import ROOT

FOOTER = '<div style="font-size:9px;width:100%;text-align:center" class="pageNumber"></div>'


def build(*options: str) -> None:
    """Run `jupyter-book build`, with warnings as errors."""
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    subprocess.run([*command, "-W", "-q", *options, "."], cwd=ROOT, check=True)


def main() -> Path:
    build("--builder", "singlehtml")
    folder, target = ROOT / "_build" / "singlehtml", ROOT / "_build" / "hivbook.pdf"
    # The page is written under book/, but its links to scripts and pictures start one level up.
    page_path = shutil.copy(folder / "book" / "index.html", folder / "print.html")
    with chromium() as browser:
        page = browser.new_page(color_scheme="light")
        page.set_default_timeout(600_000)
        page.goto(Path(page_path).as_uri())
        page.evaluate("async () => { await MathJax.startup.promise }")
        page.evaluate((ROOT / "tools" / "print.js").read_text("utf-8"))
        margins = dict.fromkeys(("top", "bottom", "left", "right"), "18mm")
        page.pdf(
            path=target,
            format="A4",
            margin=margins,
            scale=0.8,
            print_background=True,
            outline=True,
            tagged=True,
            display_header_footer=True,
            header_template="<span></span>",
            footer_template=FOOTER,
        )
    print(f"Wrote {target.relative_to(ROOT)}")
    return target


if __name__ == "__main__":
    main()
