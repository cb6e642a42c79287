// The switch that hides or shows all the code in the book. It sets `data-code` on the html element,
// and code.css does the hiding.

(() => {
  "use strict";
  const KEY = "turingbook-code";
  const CHOICES = {
    hide: ["Hide", "Hide all the code, and keep its results"],
    main: ["Main", "Show the main steps, with the rest of the code folded"],
    show: ["Show all", "Show all the code, and open what is folded"],
  };
  const root = document.documentElement;
  const known = (choice) => (Object.hasOwn(CHOICES, choice) ? choice : null);
  // `shared` says whether localStorage carries the choice to the other pages. For pages opened from
  // disk, some browsers give each file its own storage, and some give none.
  let [chosen, shared] = [null, location.protocol !== "file:"];

  /** Store `choice` if there is one, and return the stored choice. */
  function stored(choice) {
    try {
      if (choice) localStorage.setItem(KEY, choice);
      return known(localStorage.getItem(KEY));
    } catch {
      shared = false;
      return choice;
    }
  }

  function apply(choice) {
    chosen = choice;
    root.dataset.code = choice ?? "main";
    for (const input of document.querySelectorAll(".tb-code input")) {
      input.checked = input.value === root.dataset.code;
    }
    for (const fold of document.querySelectorAll(".cell > details:has(> .cell_input)")) {
      fold.open = choice === "show" || (choice === "hide" && fold.matches(":has(> .cell_output)"));
    }
  }

  /** Apply a choice without moving what the reader is looking at. */
  function choose(choice) {
    const blocks = document.querySelectorAll("article :is(h1, h2, h3, section > p, .cell_output)");
    const anchor = [...blocks].find((block) => block.getBoundingClientRect().bottom > 100);
    const before = anchor?.getBoundingClientRect().top;
    const atTop = scrollY === 0;
    apply(stored(choice));
    if (!anchor || atTop) return;
    scrollBy({ top: anchor.getBoundingClientRect().top - before, behavior: "instant" });
  }

  function makeSwitch() {
    const group = Object.assign(document.createElement("div"), { className: "tb-code" });
    group.setAttribute("role", "radiogroup");
    group.setAttribute("aria-label", "Code");
    group.innerHTML = '<span aria-hidden="true">Code</span>';
    for (const [value, [text, title]] of Object.entries(CHOICES)) {
      const label = Object.assign(document.createElement("label"), { title });
      const options = { type: "radio", name: KEY, value, autocomplete: "off" };
      label.append(Object.assign(document.createElement("input"), options), text);
      group.append(label);
    }
    group.addEventListener("change", ({ target }) => choose(target.value));
    return group;
  }

  /** If storage is not shared between pages, add the choice to the address of a clicked link. */
  function carry({ target }) {
    const link = target.closest?.("a[href]:not([download], [href^='#'])");
    if (shared || !chosen || link?.protocol !== location.protocol) return;
    if (link.host !== location.host || !link.pathname.endsWith(".html")) return;
    const address = new URL(link.href);
    address.searchParams.set(KEY, chosen);
    if (link.pathname !== location.pathname) link.href = address;
  }

  const address = new URL(location.href);
  const carried = known(address.searchParams.get(KEY));
  apply(stored(carried)); // before the page is first drawn
  if (carried) {
    address.searchParams.delete(KEY);
    history.replaceState(history.state, "", address);
  }
  document.addEventListener("DOMContentLoaded", () => {
    document.querySelector(".article-header-buttons")?.prepend(makeSwitch());
    apply(chosen);
  });
  for (const kind of ["click", "auxclick"]) document.addEventListener(kind, carry, true);
  addEventListener("storage", ({ key }) => key === KEY && apply(stored(null)));
  addEventListener("pageshow", ({ persisted }) => persisted && apply(stored(null) ?? chosen));
})();
