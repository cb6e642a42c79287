// Small dense matrices, as arrays of rows. A complex number is [real, imaginary].

const range = (n) => Array.from({ length: n }, (_, i) => i);
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
const modulus = ([x, y]) => Math.hypot(x, y);
const conjugate = ([x, y]) => [x, -y];
const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
const times = (a, b) => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
const scaled = ([x, y], factor) => [x * factor, y * factor];

/** The solution of Ax = b, and the determinant of A, by elimination with pivoting. */
function solve(A, b) {
  const n = A.length;
  const rows = A.map((row, i) => [...row, b[i]]);
  let determinant = 1;
  for (let j = 0; j < n; j++) {
    for (let i = j + 1; i < n; i++) {
      if (Math.abs(rows[i][j]) > Math.abs(rows[j][j])) {
        [rows[i], rows[j], determinant] = [rows[j], rows[i], -determinant];
      }
    }
    determinant *= rows[j][j];
    for (let i = 0; i < n; i++) {
      const factor = i === j ? 0 : rows[i][j] / rows[j][j];
      for (let k = j; k <= n; k++) rows[i][k] -= factor * rows[j][k];
    }
  }
  return { x: rows.map((row, i) => row[n] / row[i]), determinant };
}

/** The eigenvalues of a real matrix, largest real part first. */
function eigenvalues(A) {
  const M = balanced(A).map((row) => row.map((value) => [value, 0]));
  const values = [];
  while (M.length > 2) values.push(deflate(M));
  values.push(...(M.length === 2 ? pair(...M.flat()) : M[0]));
  // Complex arithmetic leaves a trace of an imaginary part on a real eigenvalue.
  const trace = A.length > 2 ? 1e-11 * largest(values.map(modulus)) : 0;
  return values.map(([x, y]) => [x, Math.abs(y) <= trace ? 0 : y]).sort((a, b) => b[0] - a[0]);
}

/** A similar matrix with rows and columns of like size, whatever the species' units. */
function balanced(A) {
  if (A.length <= 2) return A;
  const M = A.map((row) => [...row]);
  for (let sweep = 0; sweep < 3 * M.length; sweep++) {
    const i = sweep % M.length;
    const others = range(M.length).filter((j) => j !== i);
    const ratio = largest(others.map((j) => M[i][j])) / largest(others.map((j) => M[j][i]));
    if (!(ratio > 0 && ratio < Infinity)) continue;
    const factor = 2 ** Math.round(Math.log2(ratio) / 2);
    for (const j of others) [M[i][j], M[j][i]] = [M[i][j] / factor, M[j][i] * factor];
  }
  return M;
}

/** The eigenvalues of [[a, b], [c, d]]. */
function pair(a, b, c, d) {
  const [mean, half] = [scaled(plus(a, d), 0.5), scaled(minus(a, d), 0.5)];
  const [x, y] = plus(times(half, half), times(b, c));
  const major = Math.sqrt((Math.hypot(x, y) + Math.abs(x)) / 2);
  const minor = major && y / (2 * major);
  const root = x >= 0 ? [major, minor] : [minor, major];
  return [plus(mean, root), minus(mean, root)];
}

/** Take shifted QR steps until the last row splits off; remove it, and return its eigenvalue. */
function deflate(M) {
  const last = M.length - 1;
  const size = largest(M.flat().map(modulus));
  for (let step = 1; step < 300; step++) {
    if (!(largest(M[last].slice(0, last).map(modulus)) > 1e-16 * size)) break;
    const corner = M[last][last];
    const [a, b] = pair(...M[last - 1].slice(-2), ...M[last].slice(-2));
    let shift = modulus(minus(a, corner)) < modulus(minus(b, corner)) ? a : b;
    if (step % 10 === 0) shift = plus(shift, scaled([0.3, 0.4], size)); // an exceptional shift
    M.forEach((row, i) => (row[i] = minus(row[i], shift)));
    const rotations = [];
    for (let j = 0; j < last; j++) {
      for (let i = j + 1; i <= last; i++) {
        const length = Math.hypot(...M[j][j], ...M[i][j]);
        if (!length) continue;
        const [c, s] = [M[j][j], M[i][j]].map(([x, y]) => [x / length, y / length]);
        for (let k = 0; k <= last; k++) {
          [M[j][k], M[i][k]] = rotate(M[j][k], M[i][k], conjugate(c), conjugate(s));
        }
        rotations.push([j, i, c, s]);
      }
    }
    for (const [j, i, c, s] of rotations) {
      for (const row of M) [row[j], row[i]] = rotate(row[j], row[i], c, s);
    }
    M.forEach((row, i) => (row[i] = plus(row[i], shift)));
  }
  const value = M.pop()[last];
  for (const row of M) row.pop();
  return value;
}

/** Apply the complex Givens rotation (c, s) to the pair (x, y). */
function rotate(x, y, c, s) {
  return [plus(times(c, x), times(s, y)), minus(times(conjugate(c), y), times(conjugate(s), x))];
}

/** A seeded source of numbers uniform between `low` and `high` (the generator is Mulberry32). */
function makeRandom(seed) {
  return (low, high) => {
    seed = (seed + 0x6d2b79f5) | 0;
    let t = Math.imul(seed ^ (seed >>> 15), 1 | seed);
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t;
    return low + ((high - low) * ((t ^ (t >>> 14)) >>> 0)) / 2 ** 32;
  };
}
