// Calls `start` once on each element whose data-tb is `key`. The whole page is searched, because a
// notebook may move this script away from its element, put that in a shadow tree, or run it twice.

function startWithin(tree) {
  for (const element of tree.querySelectorAll("*")) {
    if (element.shadowRoot) startWithin(element.shadowRoot);
    if (element.getAttribute("data-tb") !== key || element.tbStarted) continue;
    element.tbStarted = true; // not an attribute, which a copy of the element would inherit
    const { content } = element.querySelector("template.tb-data");
    start(element, JSON.parse(content.textContent), (selector) => element.querySelector(selector));
  }
}

startWithin(document);
