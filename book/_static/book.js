// Let the keyboard reach whatever scrolls sideways: wide formulas, tables and outputs.
function focusScrollers() {
  const boxes = "mjx-container[display], div.math, pre, .output, .cell_output div";
  for (const box of document.querySelectorAll(`article :is(${boxes})`)) {
    if (box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight) {
      if (/auto|scroll/.test(getComputedStyle(box).overflowX)) box.tabIndex = 0;
    }
  }
}

addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  focusScrollers();
  addEventListener("resize", focusScrollers);
});
