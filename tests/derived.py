"""Compare a theory with the numerical analysis, at some values of the parameters."""

from collections import Counter
from functools import cache

import numpy as np
import sympy

import turingbook as tb

# A state or an eigenvalue this near to a border, as a share of its scale, decides nothing.
MARGIN = 1e-6

GROWTHS = {
    "logistic": "r*u*(1 - u/K)",
    "Allee": "r*u*(1 - u/K)*(u - A)",
    "weak Allee": "r*u*(1 - u/K)*u/(u + A)",
    "fear": "r*u/(1 + f*v) - A*u - u^2/K",
    "effort": "r*u*(1 - u/K) - A*u",
    "quota": "r*u*(1 - u/K) - A/4",
}
RESPONSES = {
    "Holling I": "a*u",
    "Holling II": "a*u/(h + u)",
    "Holling III": "a*u^2/(h + u^2)",
    "Holling IV": "a*u/(h + u^2)",
    "Beddington-DeAngelis": "a*u/(h + u + w*v)",
    "refuge": "a*(1 - p)*u/(h + (1 - p)*u)",
    "Ivlev": "a*(1 - exp(-u/h))",
}
PREDATORS = {
    "linear": "e*({eaten}) - m*v",
    "crowded": "e*({eaten}) - m*v - c*v^2",
    "Leslie-Gower": "e*v*(1 - m*v/u)",
    "modified Leslie-Gower": "e*v*(1 - m*v/(u + c))",
}
MOVEMENTS = {
    "diffusion": ("laplace(u)", "d*laplace(v)"),
    "taxis": ("laplace(u)", "d*laplace(v) - divergence(chi*v*gradient(u))"),
    "cross": ("laplace(u) + q*laplace(v)", "d*laplace(v) + chi*laplace(u)"),
}
VALUES = {"r": 1.5, "K": 2, "A": 0.2, "f": 1, "a": 1.2, "h": 0.4, "w": 0.5, "p": 0.4, "e": 0.7}
VALUES |= {"m": 0.3, "c": 0.2, "d": 15, "chi": 2, "q": 1}


def usual_model(growth, response, predator, movement):
    eaten = f"{RESPONSES[response]}*v"
    equations = {
        "u": f"{GROWTHS[growth]} - {eaten} + {MOVEMENTS[movement][0]}",
        "v": f"{PREDATORS[predator].format(eaten=eaten)} + {MOVEMENTS[movement][1]}",
    }
    return tb.Model(equations, VALUES)


def varied(model, random, spread=0.8):
    """The model with each parameter multiplied by a random positive number."""
    factors = random.lognormal(sigma=spread, size=len(model.parameters))
    values = np.array(list(model.parameters.values())) * factors
    return model.with_parameters(dict(zip(model.parameters, values, strict=True)))


@cache
def _function(expression, symbols):
    return sympy.lambdify(symbols, expression, "numpy", dummify=True)


def value(expression, at):
    with np.errstate(all="ignore"):
        return _function(expression, tuple(at))(*map(np.float64, at.values()))


def holds(condition, at):
    """Whether a condition holds. An equation holds if its sides agree to six digits."""
    if isinstance(condition, sympy.And):
        return all(holds(part, at) for part in condition.args)
    if isinstance(condition, sympy.Or):
        return any(holds(part, at) for part in condition.args)
    if isinstance(condition, sympy.Eq):
        terms = sympy.Add.make_args(condition.lhs) + sympy.Add.make_args(-condition.rhs)
        values = [value(term, at) for term in terms]
        return abs(sum(values)) <= MARGIN * max(sum(map(abs, values)), MARGIN)
    return bool(value(condition, at))


def point(theory, model, state=None):
    """The value of each symbol in a theory's conditions."""
    at = {model.symbols[name]: number for name, number in model.parameters.items()}
    return at | {star: (state or {}).get(name, np.nan) for name, star in theory.stars.items()}


def describes(equilibrium, state, at):
    """Whether a derived equilibrium claims the numerical ``state``."""
    derived = [value(expression, at) for expression in equilibrium.state.values()]
    is_there = np.allclose(derived, list(state.values()), rtol=1e-5, atol=1e-12)
    conditions = (equilibrium.exists, *equilibrium.equations)
    return is_there and all(holds(condition, at) for condition in conditions)


def _claimed_states(theory, equilibrium, model):
    """The states that a closed form, or one polynomial, says are equilibria."""
    at = point(theory, model)
    unknowns = sympy.Tuple(*equilibrium.state.values()).free_symbols & set(theory.stars.values())
    choices = [{}]
    if unknowns:
        if len(unknowns) > 1 or len(equilibrium.equations) != 1:
            return
        (unknown,) = unknowns
        left = equilibrium.equations[0].lhs - equilibrium.equations[0].rhs
        if not left.is_polynomial(unknown):
            return
        roots = np.roots([value(c, at) for c in _coefficients(left, unknown)])
        choices = [{unknown: root.real} for root in roots if root.imag == 0]
    for choice in choices:
        state = {name: value(each, at | choice) for name, each in equilibrium.state.items()}
        if holds(equilibrium.exists, point(theory, model, state)):
            yield state


@cache
def _coefficients(polynomial, unknown):
    return sympy.Poly(polynomial, unknown).all_coeffs()


def compare(theory, model):
    """Check every claim of ``theory`` at the values of ``model``, and count what was seen."""
    seen = Counter()
    states = model.equilibria()
    for equilibrium in theory.equilibria:
        if equilibrium.stable is None and equilibrium.jacobian is not None:
            continue  # it may lie on a curve of equilibria, which the numerical search leaves out
        for state in _claimed_states(theory, equilibrium, model):
            numbers = list(state.values())
            assert any(np.allclose(numbers, list(s.values()), rtol=1e-5) for s in states), state

    for state in states:
        at = point(theory, model, state)
        (equilibrium,) = (each for each in theory.equilibria if describes(each, state, at))
        seen["equilibria"] += 1
        if equilibrium.jacobian is None:
            continue
        linear = tb.linearise(model, state)
        scale = np.abs(linear.jacobian).max()
        jacobian = value(equilibrium.jacobian, at)
        np.testing.assert_allclose(jacobian, linear.jacobian, rtol=1e-5, atol=1e-8 * scale)
        rates = np.linalg.eigvals(linear.jacobian)
        if equilibrium.stable is None or abs(rates.real.max()) <= MARGIN * np.abs(rates).max():
            continue
        is_stable = rates.real.max() < 0
        assert holds(equilibrium.stable, at) == is_stable, state
        assert not holds(equilibrium.hopf, at), state
        if equilibrium.turing is not None:
            assert holds(equilibrium.turing, at) == (linear.regime in ("turing", "wave")), state
        seen[linear.regime] += 1
    return seen
