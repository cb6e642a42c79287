// The text box, the examples and the options, and what happens when they are used.

const box = find("textarea");
const control = (name) => find(`.tb-options [name="${name}"]`);
// `setup` is what `prepare` made for the model on show. `draft` is the reader's own text, kept when
// an example or a link replaces it.
let [setup, panel, draft] = [null, null, ""];

function readOptions() {
  const options = Object.fromEntries(OPTIONS.map((name) => [name, control(name).value.trim()]));
  return { ...options, floor: control("floor").checked ? "1" : "" };
}

const isSpacing = (text) => !text || (toNumber(text) > 0 && isModerate(toNumber(text)));

/** Set the controls to `given`, and return the names of the options whose values are invalid. */
function showOptions(given) {
  return OPTIONS.filter((name) => {
    const [element, value] = [control(name), given[name] ?? data.options[name]];
    const allowed =
      name === "floor" ? ["", "0", "1"] : [...(element.options ?? [])].map((o) => o.value);
    const usable =
      name === "spacing" ? value.length < 99 && isSpacing(value) : allowed.includes(value);
    if (name === "floor") element.checked = value === "1";
    else element.value = usable ? value : data.options[name];
    return !usable;
  });
}

function say(selector, text) {
  if (find(selector).textContent !== text) find(selector).textContent = text;
}

/** Update the notes, the Python code and the table of equilibria after the panel's analysis. */
function analysed({ values, analysis }) {
  setup.values = values;
  const obstacle = obstacleTo(setup, values, analysis);
  const [grid, warning] = gridNote(setup.grid, analysis);
  const warnings = [warning];
  if (obstacle) warnings.push(`There can be no run: ${obstacle}.`);
  if (analysis.hurried) warnings.push("The panel's search for an equilibrium was cut short.");
  if (!analysis.state && !setup.model.starts) {
    const { species, signed } = setup.model;
    const line = `${species[0]}(0) = 1`;
    warnings.push(`With no equilibrium to start from, say where with lines like ${line}.`);
    const declaration = `signed = ${species.join(", ")}`;
    if (signed.includes(false))
      warnings.push(`If some species may be negative, list them in a line like ${declaration}.`);
  }
  say(".tb-grid", grid);
  say(".tb-warning", warnings.join(" ").trim());
  say(".tb-python code", pythonFor(setup, values, analysis, obstacle));
  say(".tb-copied", "");
  listEquilibria(setup, values, analysis);
}

function show(model, { values, refused = [] }, play) {
  const next = prepare(model, spacingChecked(), values);
  panel?.stop();
  setup = next;
  panel = showPanel(setup, refused, analysed, () => writeLink(setup));
  if (play) panel.play();
  const preset = data.presets.findIndex(({ text }) => text === model.text);
  root.querySelectorAll(".tb-example").forEach((button, i) => {
    button.setAttribute("aria-pressed", i === preset);
  });
}

/** The options. If the spacing is invalid, say so and use the last valid one. */
function spacingChecked() {
  const options = readOptions();
  const usable = isSpacing(options.spacing);
  control("spacing").setAttribute("aria-invalid", !usable);
  const complaint = `“${options.spacing}” is not a positive number such as 0.5, so it is not used.`;
  say(".tb-complaint", usable ? "" : complaint);
  return usable ? options : { ...options, spacing: setup?.options.spacing ?? "" };
}

const mayMove = () => !matchMedia("(prefers-reduced-motion: reduce)").matches;

/**
 * Parse `text` and show its model. If it has a mistake, show and return that, and keep the last
 * panel. Otherwise return null.
 */
function attempt(text, link, refused = []) {
  try {
    const model = readModel(text);
    const given = linkedValues(model, link);
    show(model, { ...given, refused: [...refused, ...given.refused] }, mayMove());
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
    showMistake(error, text);
    return error;
  }
  showMistake(null);
  return null;
}

function apply() {
  const mistake = attempt(box.value);
  if (!mistake) return writeLink(setup);
  box.focus();
  box.setSelectionRange(mistake.start, mistake.end);
}

function showMistake(mistake, text) {
  box.setAttribute("aria-invalid", Boolean(mistake));
  find(".tb-mistake").hidden = !mistake;
  if (!mistake) return say(".tb-mistake p", "");
  const lines = text.slice(0, mistake.start).split("\n");
  const [before, rest] = [[...lines.at(-1)], text.slice(mistake.start).split("\n", 1)[0]];
  const length = Math.min(mistake.end - mistake.start, 80);
  say(".tb-mistake p", `Line ${lines.length}, column ${before.length + 1}: ${mistake.message}`);
  find(".tb-excerpt").replaceChildren(
    (before.length > 40 ? "… " : "") + before.slice(-40).join(""),
    make("mark", rest.slice(0, length) || " "),
    rest.slice(length, length + 40) + (rest.length > length + 40 ? " …" : ""),
  );
}

/** Put `text` in the box, and keep the reader's own text as a draft that can be restored. */
function replaceText(text) {
  const own = box.value.trim() && !data.presets.some((preset) => preset.text === box.value);
  if (own && box.value !== text) draft = box.value;
  box.value = text;
  find(".tb-draft").hidden = !draft || draft === text;
  fitBox();
}

const fitBox = () => (box.rows = Math.min(18, Math.max(6, box.value.split("\n", 19).length + 1)));

function openLink(link) {
  const text = link.get("model").replace(/\r\n?/g, "\n");
  // Leave a very long text out of the box. It is refused anyway, and would be slow to lay out.
  replaceText(text.length > 4 * LIMITS.length ? "" : text);
  const refused = showOptions(Object.fromEntries(OPTIONS.map((name) => [name, link.get(name)])));
  return attempt(text, link, refused);
}

function showOpening() {
  const [{ text, options }] = data.presets;
  const model = readModel(text);
  showOptions(options);
  show(model, linkedValues(model), false);
}

function refit() {
  show(setup.model, { values: setup.values }, panel.isPlaying());
  writeLink(setup);
}

box.addEventListener("input", fitBox);
box.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  apply();
});
// The book turns its pages with the arrow keys, which here scroll a wide table or the code.
root.addEventListener("keydown", (event) => /^Arrow/.test(event.key) && event.stopPropagation());
find(".tb-apply").addEventListener("click", apply);
root.querySelectorAll(".tb-example").forEach((button, i) => {
  button.addEventListener("click", () => {
    replaceText(data.presets[i].text);
    showOptions(data.presets[i].options);
    apply();
  });
});
for (const [selector, text] of [
  [".tb-draft", () => draft],
  [".tb-working", () => setup.model.text],
]) {
  find(selector).addEventListener("click", () => {
    replaceText(text());
    box.focus();
    if (box.value === setup.model.text) showMistake(null);
    else apply();
  });
}
find(".tb-options").addEventListener("change", refit);
find(".tb-fit").addEventListener("click", () => {
  control("spacing").value = "";
  refit();
});
find(".tb-copy").addEventListener("click", async () => {
  const code = find(".tb-python code");
  try {
    await navigator.clipboard.writeText(code.textContent);
    say(".tb-copied", "Copied.");
  } catch {
    getSelection().selectAllChildren(code);
    say(".tb-copied", "The code is selected: copy it with the keyboard or the menu.");
  }
});
addEventListener("hashchange", () => {
  if (new URLSearchParams(location.hash.slice(1)).has("model")) openLink(readLink());
});

root.classList.add("tb-ready");
replaceText(data.presets[0].text);
if (!readLink() || openLink(readLink())) showOpening();
