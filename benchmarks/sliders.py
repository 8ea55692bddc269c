"""Time from a slider's move to its redrawn plot, for every explorer in the built book.

Run `python -m benchmarks.sliders` after `make book`. Each slider is swept over its whole range,
one move per frame. A move is timed from its input event to the end of solving, building the
SVG, style and layout; the browser's painting is not included.
"""

import numpy as np

from tools.browser import chromium
from tools.site import HTML, PAGES

TARGET = 16  # ms

SWEEP = """async (root) => {
  const times = [];
  root.scrollIntoView();
  for (const input of root.querySelectorAll("input")) {
    root.querySelector(".hivbook-buttons button:last-child").click();
    for (let i = 0; i <= 20; i++) {
      await new Promise(requestAnimationFrame);
      input.value = Number(input.min) + ((input.max - input.min) * i) / 20;
      const start = performance.now();
      input.dispatchEvent(new Event("input"));
      root.getBoundingClientRect();
      times.push(performance.now() - start);
    }
  }
  return times;
}"""


def main() -> None:
    results = {}
    with chromium() as browser:
        page = browser.new_page()
        for path in (HTML / f"{name}.html" for name in PAGES):
            if "hivbook-still" not in path.read_text("utf-8"):
                continue
            page.goto(path.as_uri())
            page.evaluate("async () => { await window.MathJax?.startup?.promise }")
            for root in page.locator(".hivbook-explorer:visible").all():
                title = root.locator(".hivbook-head strong").inner_text()
                results[f"{path.stem}: {title}"] = root.evaluate(SWEEP)
    rows = sorted(results.items(), key=lambda row: -np.percentile(row[1], 95))
    rows.append((f"All {len(results)} explorers", [t for times in results.values() for t in times]))
    print("| Explorer | Median, ms | 95th percentile, ms | Ratio to 16 ms |\n|---|---|---|---|")
    for name, times in rows:
        median, slow = np.percentile(times, [50, 95])
        print(f"| {name} | {median:.1f} | {slow:.1f} | {slow / TARGET:.2f} |")


if __name__ == "__main__":
    main()
