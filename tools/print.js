// Prepare the single-page build for printing.
() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  all(".toggle-hidden").forEach((box) => box.classList.remove("toggle-hidden"));
  all("details.hide, button.toggle-button, button.copybtn").forEach((e) => e.remove());
}
