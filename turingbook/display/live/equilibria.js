// Uniform steady states, found as in turingbook/analysis/equilibria.py. `w` is a state and `p` the
// parameter values. A "face" is the set of states in which certain species are absent.

const isSigned = (i) => Boolean(model.signed?.[i]);
const isFiniteMatrix = (A) => A.flat().every(Number.isFinite);
const isSmooth = (w, p) => [model.jacobian(w, p), model.diffusion(w, p)].every(isFiniteMatrix);

/** The ways of choosing `count` of the items, in order. */
const choices = (items, count) =>
  count
    ? items.flatMap((x, i) => choices(items.slice(i + 1), count - 1).map((rest) => [x, ...rest]))
    : [[]];

/** A size for each species that is never zero, as `levels` gives in Python. */
const levels = (state) =>
  state.map((w, i) => (isSigned(i) ? Math.max(Math.abs(w), 1) : Math.abs(w) || largest(state) || 1));

/** The isolated equilibria with every density positive. The search stops at the time `due`. */
const interiorStates = (p, due) => findStates(p, isSigned, due);

/** The isolated equilibria with no density negative. */
const allStates = (p, due) => findStates(p, () => true, due);

function findStates(p, mayVanish, due = Infinity) {
  const [found, species] = [[], range(model.size)];
  const optional = species.filter(mayVanish);
  for (const absent of range(optional.length + 1).flatMap((count) => choices(optional, count))) {
    const present = species.filter((i) => !absent.includes(i));
    for (const state of faceTrials(present, p)) {
      if (state && !found.some(sameAs(state)) && isIsolated(state, p)) found.push(state);
      if (performance.now() > due) return found;
    }
  }
  return found;
}

const sameAs = (state) => (other) =>
  other.every((w, i) => Math.abs(w - state[i]) <= 1e-6 * Math.abs(w));

/** Run Newton's method from many random starts of all sizes. Yields a root or null for each. */
function* newtonTrials(system, p) {
  const random = makeRandom(0);
  const count = 96 * system.size * (system.signed.filter(Boolean).length > 1 ? 2 : 1);
  for (let trial = 0; trial < count; trial++) {
    const centre = random(-9, 12);
    const [low, high] = [
      [-1.5, 1],
      [-3, 3],
      [-6, 8],
      [centre - 1, centre + 1],
    ][trial % 4];
    const start = system.signed.map(
      (signed) => 10 ** random(low, high) * (signed && random(0, 1) < 0.5 ? -1 : 1),
    );
    yield newton(system, start, p, trial % 3 > 0);
  }
}

/** Newton's method on log |w|. `perCapita` divides each rate by w, to remove roots at w = 0. */
function newton(system, w, p, perCapita) {
  let [reach, previous] = [2, w.map(() => 0)];
  for (let iteration = 0; iteration < 80 && reach > 1e-5; iteration++) {
    const rate = system.reaction(w, p);
    const slope = system
      .jacobian(w, p)
      .map((row, i) => row.map((entry, j) => entry * w[j] - (perCapita && i === j ? rate[i] : 0)));
    const sizes = slope.map(largest);
    const { x } = solve(
      slope.map((row, i) => row.map((entry) => entry / sizes[i])),
      rate.map((value, i) => value / sizes[i]),
    );
    const length = largest(x);
    // A step that reverses direction has overshot, so the limit on its length is halved.
    const turned = x.reduce((sum, step, i) => sum + step * previous[i], 0) < 0;
    [reach, previous] = [Math.min(2, reach * (turned ? 0.5 : 1.25)), x];
    w = w.map((value, i) => value * Math.exp(-x[i] / Math.max(1, length / reach)));
    if (!w.every((value) => Math.abs(value) > 1e-20 && Math.abs(value) < 1e20)) return null;
    if (length < (iteration < 79 ? 1e-11 : 1e-7)) return w;
  }
  return null;
}

/** The state reached from `near` by long implicit Euler steps, which keep any conserved total. */
function settle(near, p) {
  let w = near;
  for (let iteration = 0; iteration < 80; iteration++) {
    const J = model.jacobian(w, p);
    const shift = 1e-6 * largest(J.flat()) || 1;
    const shifted = J.map((row, i) => row.map((entry, j) => entry - (i === j ? shift : 0)));
    const { x } = solve(shifted, model.reaction(w, p));
    w = w.map((value, i) => value - x[i]);
  }
  return w;
}

/** The equilibrium reached from `near`, isolated or not, in a list. It is empty if none fits. */
function statesBeside(near, p, named) {
  const w = settle(near, p).map((x, i) => (Math.abs(x) < 1e-14 * levels(near)[i] ? 0 : x));
  const counts = (value, i) => named || isSigned(i) || value > 1e-6 * Math.abs(near[i]);
  return isRoot(w, p) && w.every(counts) ? [w] : [];
}

const slopes = (w, p) => model.jacobian(w, p).map((row) => row.map((entry, j) => entry * w[j]));

function isRoot(w, p) {
  const sizes = slopes(w, p).map(largest);
  return model.reaction(w, p).every((rate, i) => Math.abs(rate) <= 1e-10 * sizes[i]);
}

/** Candidates for an equilibrium at which just the species `present` are not zero. */
function* faceTrials(present, p) {
  const embed = (w) => range(model.size).map((i) => w[present.indexOf(i)] ?? 0);
  if (!present.length) return yield embed([]);
  const random = makeRandom(1);
  const rates = range(24).map(() =>
    model.reaction(embed(present.map(() => 10 ** random(-6, 6))), p),
  );
  const absent = range(model.size).filter((i) => !present.includes(i));
  // An absent species usually stays absent, and then its equation says nothing on this face.
  const active = [...present, ...absent].filter((i) => rates.some((rate) => rate[i] !== 0));
  const unlikely = absent.some((i) => rates.every((rate) => rate[i] > 0));
  for (const rows of choices(active, present.length).slice(0, unlikely ? 1 : 6)) {
    const pick = (all, indices) => indices.map((i) => all[i]);
    const face = {
      size: present.length,
      signed: present.map(isSigned),
      reaction: (w) => pick(model.reaction(embed(w), p), rows),
      jacobian: (w) => pick(model.jacobian(embed(w), p), rows).map((row) => pick(row, present)),
    };
    for (const w of newtonTrials(face, p)) yield w && embed(w);
  }
}

/** Whether the rates are negligible beside those found when one species is changed by 1%. */
function isAtRest(w, p) {
  const moved = (i) => w.map((value, j) => (i === j ? 1.01 * value : value));
  const nearby = w.map((_, i) => model.reaction(moved(i), p));
  const size = (i) => largest(nearby.map((rates) => rates[i] || 0));
  const vanishes = (rate, i) => Number.isFinite(rate) && Math.abs(rate) <= 1e-8 * size(i);
  return model.reaction(w, p).every(vanishes);
}

function isIsolated(w, p) {
  if (!isAtRest(w, p)) return false;
  const J = model.jacobian(w, p);
  if (!isFiniteMatrix(J)) return true;
  // If a density is only round-off, the state belongs to the face on which that species is absent.
  const isLost = (value, i) =>
    value !== 0 &&
    Math.abs(value) <= 1e-12 * Math.max(1, largest(w)) &&
    isRoot(
      w.map((x, j) => (i === j ? x / 1000 : x)),
      p,
    );
  if (w.some(isLost)) return false;
  const scale = w.map((value) => Math.abs(value) || largest(w) || 1);
  const scaledRows = J.map((row) => row.map((entry, j) => entry * scale[j]));
  const rows = scaledRows.map((row) => row.map((entry) => entry / (largest(row) || 1)));
  const near = (a, b) => a.every((value, i) => Math.abs(value - b[i]) <= 1e-3 * scale[i]);
  const comesBack = (i) => {
    const other = descend(
      w.map((value, j) => value + (i === j ? 0.01 * scale[j] : 0)),
      scale,
      p,
    );
    return !other || near(other, w);
  };
  // If J is singular, step aside and solve again. On a curve of equilibria, that finds another one.
  return Math.abs(solve(rows, w).determinant) > 1e-9 || range(model.size).every(comesBack);
}

/** The root reached by the shortest steps that zero the rates (Levenberg's method), or null. */
function descend(w, scale, p) {
  const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
  for (let iteration = 0; iteration < 60; iteration++) {
    const J = model.jacobian(w, p).map((row) => row.map((entry, j) => entry * scale[j]));
    const sizes = J.map((row) => largest(row) || 1);
    const rates = model.reaction(w, p).map((rate, i) => rate / sizes[i]);
    if (largest(rates) <= 1e-13) return w;
    const columns = w.map((_, j) => J.map((row, i) => row[j] / sizes[i]));
    const normal = columns.map((a, i) => columns.map((b, j) => dot(a, b) + (i === j ? 1e-12 : 0)));
    const { x } = solve(
      normal,
      columns.map((column) => dot(column, rates)),
    );
    w = w.map((value, i) => value - x[i] * scale[i]);
  }
  return null;
}
