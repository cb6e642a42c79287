"""Seeded prey-predator models, built from the field's usual terms."""

import numpy as np

import turingbook as tb

GROWTHS = {
    "logistic": "r*u*(1 - u/K)",
    "weak Allee": "r*u*(1 - u/K)*u/(u + A)",
    "strong Allee": "r*u*(1 - u/K)*(u - A)",
    "harvested": "r*u*(1 - u/K) - A/4",
    "fearful": "r*u/(1 + A*v) - r*u/5 - r*u^2/K",
}
RESPONSES = {
    "Holling I": "a*u",
    "Holling II": "a*u/(h + u)",
    "Holling III": "a*u^2/(h + u^2)",
    "Holling IV": "a*u/(h + u^2)",
    "Beddington-DeAngelis": "a*u/(h + u + v/4)",
    "Ivlev": "a*(1 - exp(-u/h))",
}
DEATHS = {"linear": "m*v", "crowded": "m*v + c*v^2"}


def random_model(seed):
    """A model, and the names of its growth, its functional response and its deaths."""
    random = np.random.default_rng(seed)
    names = [str(random.choice(list(terms))) for terms in (GROWTHS, RESPONSES, DEATHS)]
    eaten = f"({RESPONSES[names[1]]})*v"
    equations = {
        "u": f"{GROWTHS[names[0]]} - {eaten} + laplace(u) + p*laplace(v)",
        "v": f"e*{eaten} - ({DEATHS[names[2]]}) + d*laplace(v) - divergence(q*v*gradient(u))",
    }
    ranges = {"r": (0.5, 2.5), "K": (1, 3), "A": (0.05, 0.4), "a": (0.6, 2), "h": (0.15, 0.8)}
    ranges |= {"e": (0.4, 1), "m": (0.1, 0.5), "c": (0.02, 0.5), "d": (5, 60)}
    ranges |= {"p": (0, 0.5), "q": (0, 1)}
    values = {name: round(random.uniform(*bounds), 3) for name, bounds in ranges.items()}
    return tb.Model(equations, values), names
