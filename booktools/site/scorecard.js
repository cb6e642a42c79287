// The filters above the scorecard's rows. Without JavaScript they stay hidden, and every row shows.
(() => {
  const form = document.querySelector(".tb-filters");
  const rows = [...document.querySelectorAll(".tb-row")];
  const texts = rows.map((row) => row.textContent.toLowerCase());

  function filter() {
    const { paper, verdict, words, matters } = form.elements;
    const wanted = words.value.toLowerCase().split(/\s+/);
    rows.forEach((row, i) => {
      row.hidden = !(
        ["", row.dataset.paper].includes(paper.value) &&
        ["", row.dataset.outcome].includes(verdict.value) &&
        (!matters.checked || row.dataset.matters === "1") &&
        wanted.every((word) => texts[i].includes(word))
      );
    });
    for (const group of document.querySelectorAll(".tb-group")) {
      group.hidden = !group.querySelector(".tb-row:not([hidden])");
    }
    const shown = rows.filter((row) => !row.hidden).length;
    form.querySelector("output").value = `${shown} of ${rows.length} results`;
  }

  form.addEventListener("input", filter);
  form.addEventListener("submit", (event) => event.preventDefault());
  window.addEventListener("pageshow", filter); // the browser may restore the form
  form.hidden = false;
})();
