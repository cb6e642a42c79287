// Constants, as exact fractions within the limits of turingbook/equations/constants.py.

/** An error in a term, with no position in the text yet. `placed` turns it into a `Mistake`. */
class Refusal extends Error {
  constructor(fault, remedy) {
    super(fault);
    this.remedy = remedy;
  }
}

const HUGE = 10n ** BigInt(LIMITS.digits);
const magnitude = (n) => (n < 0n ? -n : n);
const outOfRange = () =>
  new Refusal(
    "gives a number that is too large, too small or too long",
    `The limit is ${LIMITS.digits} digits. Rescale the model.`,
  );

/** The constant n/d. Like every expression it has an `id`, which equal ones share. */
function fraction(n, d = 1n) {
  if (d === 0n) throw new Refusal("divides by zero", "Check the denominator.");
  let [a, b] = [magnitude(n), magnitude(d)];
  while (b) [a, b] = [b, a % b];
  [n, d] = [(d < 0n ? -n : n) / a, magnitude(d) / a];
  if (magnitude(n) > HUGE || d > HUGE) throw outOfRange();
  return { kind: "number", id: `${n}/${d}`, n, d, value: Number(n) / Number(d), parts: [] };
}

const [ZERO, ONE, MINUS, HALF] = [[0n], [1n], [-1n], [1n, 2n]].map((parts) => fraction(...parts));
const isNumber = (node) => node.kind === "number";
const is = (node, other) => node.id === other.id;
const addNumbers = (a, b) => fraction(a.n * b.d + b.n * a.d, a.d * b.d);
const multiplyNumbers = (a, b) => fraction(a.n * b.n, a.d * b.d);

function decimal(text) {
  const [mantissa, exponent = "0"] = text.toLowerCase().split("e");
  const [whole, places = ""] = mantissa.split(".");
  if (Math.max(mantissa.length, exponent.length, Math.abs(exponent)) > LIMITS.digits) {
    throw outOfRange();
  }
  const [digits, shift] = [BigInt(whole + places), BigInt(Number(exponent) - places.length)];
  const number = shift < 0n ? fraction(digits, 10n ** -shift) : fraction(digits * 10n ** shift);
  return { ...number, value: Number(text) };
}

/** An irrational constant as a fraction, rounded to as many digits as the package keeps. */
function rounded(value) {
  if (Number.isFinite(value)) return decimal(value.toPrecision(20));
  throw new Refusal("is not a finite real number", "Check its signs and its zeros.");
}

function checkExponent({ value }) {
  if (Math.abs(value) <= LIMITS.exponent) return;
  const remedy = `The limit is ${LIMITS.exponent} in magnitude.`;
  throw new Refusal("has an exponent that is too large", remedy);
}

function raiseNumber(base, exponent) {
  checkExponent(exponent);
  if (exponent.d === 1n) {
    const [n, d] = [base.n, base.d].map((part) => part ** magnitude(exponent.n));
    if (magnitude(n) > HUGE || d > HUGE) throw outOfRange();
    return exponent.n < 0n ? fraction(d, n) : fraction(n, d);
  }
  const value = base.value ** exponent.value;
  if (value === 0 && base.n) throw outOfRange();
  return rounded(value);
}

function applyToNumbers(name, numbers) {
  const [first] = numbers;
  const values = numbers.map(({ value }) => value);
  if (name === "min" || name === "max") return numbers[values.indexOf(Math[name](...values))];
  if (name === "abs") return fraction(magnitude(first.n), first.d);
  if (name === "heaviside") return fraction(BigInt(Math.sign(first.value) + 1), 2n);
  // Round-off would otherwise hide the zero of sin(pi) and the pole of tan(pi/2).
  const exact = (f) => {
    const value = f(first.value);
    return Math.abs(value) < 1e-15 * Math.min(1e3, Math.abs(first.value)) ? 0 : value;
  };
  const [sin, cos] = [exact(Math.sin), exact(Math.cos)];
  const value = { sin, cos, tan: sin / cos }[name] ?? Math[name](first.value);
  if (name === "exp" && value === 0) throw outOfRange();
  return rounded(value);
}
