// A slider, with a box in which its value can be typed. sliders.py does the same in Jupyter.

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

class Slider {
  /** `choose` gets each value that is set. `stretch`, if given, widens the range to a typed one. */
  constructor(element, { index, low, high, step, stretch }, choose) {
    Object.assign(this, { index, low, high, step, stretch, choose });
    [this.track, this.box, this.complaint] = element.querySelectorAll("input, p");
    this.track.addEventListener("input", () => this.move(this.track.valueAsNumber));
    this.track.addEventListener("keydown", (event) => {
      const sign = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
      if (!sign || event.altKey || event.metaKey) return;
      event.preventDefault();
      event.stopPropagation(); // a book may turn its pages with these keys
      this.move(this.value + sign * step);
    });
    this.box.addEventListener("change", () => this.read());
    this.box.addEventListener("keydown", ({ key }) => key === "Escape" && this.revert());
  }

  show(value) {
    if (value === this.value) return;
    this.track.value = this.value = value;
    this.revert();
  }

  /** Put the value in use back in the box. */
  revert() {
    this.box.value = this.value;
    this.complain("");
  }

  /** Round a value set by dragging or a key. The track has no step, so presets stay exact. */
  move(value) {
    const { low, high, step } = this;
    const grain = 10 ** Math.floor(Math.log10(step / 2));
    const round = Number((Math.round(value / grain) * grain).toPrecision(14));
    this.choose(value <= low ? low : value >= high ? high : Math.min(high, Math.max(low, round)));
    this.track.value = this.value;
  }

  /** Use the typed number exactly. Invalid text stays in the box, for the reader to correct. */
  read() {
    const typed = this.box.value.trim();
    const plain = typed.replaceAll("−", "-");
    const value = DECIMAL.test(plain) ? Number(plain) : NaN;
    if (value < this.low || value > this.high) Object.assign(this, this.stretch?.(value));
    const { low, high } = this;
    Object.assign(this.track, { min: low, max: high });
    if (typed && !(value >= low && value <= high)) {
      const words = data.words[Number.isNaN(value) ? "not a number" : "out of range"];
      this.complain(fill(words, typed, low, high, data.names[this.index], this.value));
      return;
    }
    if (typed && value !== this.value) this.choose(value);
    this.revert();
  }

  complain(text) {
    say(this.complaint, text);
    this.box.setAttribute("aria-invalid", Boolean(text));
  }
}
