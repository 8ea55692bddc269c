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
  // The article changes size with the window, and whenever a dropdown opens.
  new ResizeObserver(focusScrollers).observe(document.querySelector("article"));
});
