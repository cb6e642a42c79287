// The names of a model, and what to suggest for an unknown one.

// Advice on names that only the playground cannot read. The package reads them, so its own rules
// for advice do not cover them.
const NAME_ADVICE = [
  [/^[eE]$/, `Give it a value on a line of its own, or write exp(...) for e^(...). ${BEYOND}`],
  [/Δ/, `Write a Laplacian as laplace(u). ${BEYOND}`],
];
const HABITATS = { x: "position", y: "position", t: "time", d_dx: "drift", d_dy: "drift" };

/**
 * The declared species and parameters. Each has a numbered `symbol`, such as w0 or p1. Generated
 * code contains only these symbols, never a name that was typed.
 */
class Names {
  declared = new Map();

  find = (word) => this.declared.get(canonical(word));

  declare(token, symbol) {
    const { text } = token;
    if (DERIVATIVES.includes(canonical(text)) || text === "Δ") {
      throw new Mistake(token, `“${text}” is an operator, so it cannot be a name`, "Rename it.");
    }
    const other = this.find(text);
    if (other) {
      const role = other.symbol[0] === "w" ? "an equation" : "a value";
      const alias = other.text === text ? "" : `, as “${other.text}”`;
      const remedy = `Keep one line for it. A starting density is written ${text}(0) = 1.`;
      const cause = `“${text}” has ${role} already${alias}`;
      throw new Mistake(token, cause, other.symbol[0] === symbol[0] ? "Keep one line." : remedy);
    }
    this.declared.set(canonical(text), { text, symbol });
  }

  /**
   * The error for the unknown name `token`, which stands between the texts `before` and `after`.
   */
  unknown(token, before, after) {
    const cause = `“${token.text}” is neither a species nor a parameter`;
    return new Mistake(token, cause, this.advice(token.text, before, after));
  }

  advice(word, before, after) {
    const special = NAME_ADVICE.find(([pattern]) => pattern.test(word));
    if (special) return special[1];
    const all = [...this.declared.values()];
    const species = all.filter(({ symbol }) => symbol[0] === "w").map(({ text }) => text);
    const loosely = (name) => canonical(name).replaceAll("_", "").toLowerCase();
    const known = [...all.map(({ text }) => text), ...FUNCTIONS.keys()];
    const close = known.find((name) => loosely(name) === loosely(word));
    const factors = Array.from(word, (_, cut) => [word.slice(0, cut), word.slice(cut)]).find(
      (pair) => !close && pair.every(this.find),
    );
    const called = /^[([]/.test(after);
    // If d and y are declared, dy probably means d*y. A longer word splits like that only by
    // chance.
    const product = factors && word.length < 4 && !called && !/^\/ ?d[xyzt]/.test(after);
    const meaning = !product && explain(before, word, after, species);
    if (meaning) return meaning + (close && this.find(close) ? ` Or did you mean ${close}?` : "");
    if (Object.hasOwn(HABITATS, word)) {
      return `The playground's habitat is uniform and still, so it has no ${HABITATS[word]}. ${BEYOND}`;
    }
    const line = `add a line such as ${word} = 1.`;
    if (factors) return `Write ${factors.join("*")}${called ? "*(...)" : ""}, or ${line}`;
    if (close && !called) return `Did you mean ${close}? If not, ${line}`;
    if (!called) return `Check its spelling, or ${line}`;
    return (
      `${close ? `Did you mean ${close}? ` : ""}If ${word} is a function, write its formula out. ` +
      `If it is a constant factor, write ${word}*(...) and ${line}`
    );
  }
}

/** Takes the place of `Names` while a parameter's value is read, where no name is allowed. */
const NO_NAMES = {
  find: () => undefined,
  unknown: (token) =>
    new Mistake(
      token,
      `a value must be a number, and “${token.text}” is not one`,
      "Write a formula out in the equations, each of which starts as in du/dt =. " +
        "For a start that is not uniform, write u(0) = 0 with patch 1.",
    ),
};
