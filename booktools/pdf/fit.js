// Shrink the formulas, tables and outputs that are too wide, but only while they stay easy to read.
() => {
  const SMALLEST = 0.68;
  const wide = (box) => box.scrollWidth > box.clientWidth;

  function shrink(box, tooWide) {
    if (!tooWide()) return;
    const size = parseFloat(getComputedStyle(box).fontSize);
    for (let scale = 0.98; scale > SMALLEST - 0.01 && tooWide(); scale -= 0.02) {
      box.style.fontSize = `${size * scale}px`;
    }
  }

  /** The nearest block element around a formula. Its width is the room that the formula has. */
  function holder(formula) {
    let box = formula.parentElement;
    while (getComputedStyle(box).display.startsWith("inline")) box = box.parentElement;
    return box;
  }

  for (const table of document.querySelectorAll("table")) {
    shrink(table, () => table.offsetWidth > table.parentElement.clientWidth);
  }
  for (const formula of document.querySelectorAll("mjx-container")) {
    const box = holder(formula);
    const right = (element) => element.getBoundingClientRect().right;
    const displayed = formula.hasAttribute("display");
    shrink(formula, () => (displayed ? wide(formula) : right(formula) > right(box) + 0.5));
  }
  // Printed output is often in columns, which wrapping would scramble. So try to shrink it first,
  // and let it wrap at its usual size only if it still does not fit.
  for (const output of document.querySelectorAll(".output pre")) {
    output.classList.add("unwrapped");
    shrink(output, () => wide(output));
    if (wide(output)) output.style.fontSize = "";
    output.classList.remove("unwrapped");
  }
}
