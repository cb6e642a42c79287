// The pictures of a panel. Axes and labels are HTML, so they follow the page's width and theme.

const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const number = (value, digits) =>
  value === Infinity ? "∞" : String(Number(value.toPrecision(digits))).replace(/^-/, "−");
const fill = (text, ...parts) => text.replace(/\{(\d)\}/g, (_, i) => parts[i]);
const canvas = find("canvas");
const palettes = data.palettes.map(bytes);

/** `field`, with NaN in the cells outside the habitat. */
function blank(field) {
  const { outside } = data.settings;
  for (let i = 0; i < outside.length; i += 2) field.fill(NaN, outside[i], outside[i + 1]);
  return field;
}

/** Set an element's text only if it differs, or a screen reader would read it out again. */
function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function drawTicks(axis, [low, high]) {
  const rough = (high - low) / 5;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((n) => n * decade >= rough * 0.999);
  const ticks = [];
  for (let i = Math.ceil(low / step - 1e-9); i * step <= high && ticks.length < 7; i++) {
    const [tick, value] = [document.createElement("span"), i * step];
    const plain = !value || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6);
    const rounded = Number(value.toPrecision(6));
    tick.textContent = (plain ? String(rounded) : rounded.toExponential()).replaceAll("-", "−");
    tick.style.setProperty("--at", `${(100 * (value - low)) / (high - low)}%`);
    ticks.push(tick);
  }
  axis.replaceChildren(...ticks);
}

/** The range of several ranges, widened so that round-off does not look like a pattern. */
function limits(ranges) {
  const [low, high] = [Math.min(...ranges.flat()), Math.max(...ranges.flat())];
  const spare = Math.max(0, 0.02 * Math.max(-low, high, 1e-30) - (high - low)) / 2;
  return [low - spare, high + spare];
}

const padded = ([low, high]) => [low - 0.08 * (high - low), high + 0.08 * (high - low)];

/** SVG path data for evenly spaced values in a 1000 by 1000 box, inset by `inset` spacings. */
function path(values, [low, high], inset) {
  const x = (i) => ((1000 * (i + inset)) / (values.length - 1 + 2 * inset)).toFixed(1);
  const y = (value) => ((1000 * (high - value)) / (high - low)).toFixed(1);
  const point = (value, i) => `${Number.isFinite(values[i - 1]) ? "L" : "M"}${x(i)} ${y(value)}`;
  return Array.from(values, (value, i) => (Number.isNaN(value) ? "" : point(value, i))).join("");
}

function drawDispersion({ rates, reach, band }) {
  const plot = find(".tb-dispersion");
  plot.classList.toggle("tb-empty", !rates);
  if (!rates) return;
  const [low, high] = [Math.min(0, ...rates), Math.max(0, ...rates)];
  const span = padded(low < high ? [low, high] : [-1, 1]);
  const [left, right] = (band ?? [0, 0]).map((k) => 1000 * Math.min(1, k / reach));
  find(".tb-band").setAttribute("x", left);
  find(".tb-band").setAttribute("width", right - left);
  find(".tb-curve").setAttribute("d", path(rates, span, 0));
  find(".tb-zero").setAttribute("d", path([0, 0], span, 0));
  drawTicks(plot.querySelector(".tb-x"), [0, reach]);
  drawTicks(plot.querySelector(".tb-y"), span);
}

/** Colour the canvas by `valueAt(x, y)`, with y upwards. NaN is clear. `span` labels the bar. */
function paint(species, [width, height], [low, high], valueAt, span = [low, high]) {
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const [image, colours] = [new ImageData(width, height), palettes[species]];
  const pixels = image.data;
  for (let y = height - 1, at = 0; y >= 0; y--) {
    for (let x = 0; x < width; x++, at += 4) {
      const value = valueAt(x, y);
      if (value === undefined || Number.isNaN(value)) continue;
      const shade =
        3 * Math.max(0, Math.min(255, Math.round((255 * (value - low)) / (high - low))));
      pixels[at] = colours[shade];
      pixels[at + 1] = colours[shade + 1];
      pixels[at + 2] = colours[shade + 2];
      pixels[at + 3] = 255;
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  find(".tb-bar").style.background = data.gradients[species];
  drawTicks(find(".tb-scale"), span);
}

function drawProfiles(fields, span) {
  root.querySelectorAll(".tb-line").forEach((line, i) => {
    line.setAttribute("d", path(fields[i], padded(span), 0.5));
  });
  drawTicks(find(".tb-profile .tb-y"), padded(span));
}

/** A poster's fields, unpacked from the 16-bit levels of posters.py. */
const fieldsOf = (poster) =>
  poster.fields.map(({ low, step, levels }) =>
    blank(Float64Array.from(new Uint16Array(bytes(levels).buffer), (level) => low + step * level)),
  );

const clock = (time) => `t = ${time >= 1e3 && time < 1e15 ? time.toFixed(0) : number(time, 3)}`;

function drawPoster(poster, species) {
  const { size, pixels, range, span } = poster.images[species];
  const shades = bytes(pixels);
  const [across, up = 1] = data.settings.shape;
  const gaps = blank(new Float32Array(across * up));
  const cell = (i, pixels, cells) => Math.floor(((i + 0.5) * cells) / pixels);
  const gap = (x, y) => gaps[cell(x, size[0], across) * up + cell(y, size[1], up)];
  paint(species, size, [0, 255], (x, y) => shades[y * size[0] + x] + gap(x, y), range);
  say(find(".tb-time"), (poster.resumable ? "" : "preview, ") + clock(poster.time));
  if (!span.length) return;
  const ends = poster.fields.map(({ low, step }) => [low, low + 65535 * step]);
  drawProfiles(fieldsOf(poster), limits(ends));
  drawTicks(find(".tb-field .tb-y"), span);
}

/** The recent frames of a run, which set the colour scale and fill the space-time plot. */
class Film {
  frames = [];

  add(frame) {
    if (frame.runs !== this.latest?.runs) this.frames = [];
    const { frames } = this;
    const flat = data.settings.shape.length === 1;
    const gap = flat ? (data.window * frame.speed) / (1.5 * data.rows) : 0;
    if (!frames.length || frame.time >= frames.at(-1).time + gap) {
      frames.push(flat ? frame : { time: frame.time, ranges: frame.ranges });
    }
    if (frames.length > (flat ? 2 * data.rows : 20)) frames.shift();
    this.latest = frame;
  }

  draw(species) {
    const { fields, time } = this.latest;
    const { shape } = data.settings;
    const recent = [...this.frames.slice(-20), this.latest];
    say(find(".tb-time"), clock(time));
    if (shape.length === 2) {
      const [field, span] = [fields[species], limits(recent.map(({ ranges }) => ranges[species]))];
      paint(species, shape, span, (x, y) => field[x * shape[1] + y]);
    } else {
      drawProfiles(fields, limits(recent.flatMap(({ ranges }) => ranges)));
      this.drawSpaceTime(species, shape[0]);
    }
  }

  drawSpaceTime(species, cells) {
    const { time, speed } = this.latest;
    const frames = [...this.frames, this.latest];
    const end = Math.max(time, data.window * speed);
    const start = Math.max(end - data.window * speed, Math.min(frames[0].time, time - speed));
    const rows = [];
    for (let row = 0, at = 0; row < data.rows; row++) {
      const wanted = start + ((end - start) * row) / data.rows;
      while (at + 1 < frames.length && frames[at + 1].time <= wanted) at++;
      if (wanted <= time) rows.push(frames[at]);
    }
    const [width, span] = [Math.min(cells, 1200), limits(rows.map((row) => row.ranges[species]))];
    const lines = rows.map(({ fields }) => fields[species]);
    paint(species, [width, data.rows], span, (x, y) => lines[y]?.[Math.floor((x * cells) / width)]);
    drawTicks(find(".tb-field .tb-y"), [start, end]);
  }
}
