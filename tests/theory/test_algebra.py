"""The bounded algebra, against sympy and against arithmetic at random points."""

from fractions import Fraction
from math import prod

import numpy as np
import pytest
import sympy

from turingbook.theory.algebra.polynomials import Polynomial, TooLargeError, factorise
from turingbook.theory.algebra.ratios import Ratio, Rule
from turingbook.theory.algebra.signs import Budget, Cone
from turingbook.theory.algebra.variables import Variables

SYMBOLS = sympy.symbols("a b c d")


def random_polynomial(random, terms=3):
    found = {}
    for _ in range(terms):
        monomial = tuple(sorted(random.integers(4, size=random.integers(3)).tolist()))
        found[monomial] = int(random.choice([-2, -1, 1, 1, 3]))
    return Polynomial(found)


def at(item, values):
    if isinstance(item, Ratio):
        return item.number * prod(at(each, values) ** n for each, n in item.powers.items())
    return sum(c * prod(values[x] for x in m) for m, c in item.terms.items()) + Fraction(0)


def random_point(random, signs=(1, 1, 1, 1)):
    return [sign * Fraction(random.lognormal()) for sign in signs]


def test_factors_multiply_back_and_are_as_many_as_sympy_finds():
    random = np.random.default_rng(0)
    for _ in range(60):
        whole = random_polynomial(random) * random_polynomial(random)
        number, factors = factorise(whole)
        assert prod(factors, start=Polynomial({(): number})) == whole
        expected = sympy.factor_list(at(whole, SYMBOLS))[1]
        assert len(factors) == sum(repeats for _, repeats in expected)


def test_sums_rules_and_written_forms_keep_their_values():
    random = np.random.default_rng(1)
    variables = Variables(dict.fromkeys(SYMBOLS, 1), Budget(0))
    for _ in range(40):
        p, q, r, s = (Ratio.of(random_polynomial(random)) for _ in range(4))
        values = random_point(random)
        total = p / q - r / (q * s)
        assert at(total, values) == (at(p, values) - at(r, values) / at(s, values)) / at(q, values)
        assert at(Rule(0, r)(p / q), values) == at(p / q, [at(r, values), *values[1:]])
        assert at(variables.read(variables.write(total)), values) == at(total, values)


def test_a_proved_sign_holds_at_every_point_that_meets_the_facts(monkeypatch):
    # Sample points would screen out most false claims before the prover could make them.
    monkeypatch.setattr(Cone, "_changes_sign", lambda self, polynomial: False)
    random = np.random.default_rng(2)
    proofs = 0
    for _ in range(150):
        facts = [Ratio.of(random_polynomial(random, terms=2)) for _ in range(2)]
        claim = facts[0] * Ratio.of(random_polynomial(random, terms=1))
        claim += Ratio.of(random_polynomial(random, terms=2))
        sign = Cone(facts, frozenset({3}), Budget(10**6)).sign(claim)
        if sign is None:
            continue
        proofs += Cone([], frozenset({3}), Budget(0)).sign(claim) is None
        for _ in range(40):
            values = random_point(random, signs=(1, 1, 1, int(random.choice([-1, 1]))))
            if all(at(fact, values) > 0 for fact in facts):
                assert np.sign(at(claim, values)) == sign
    assert proofs > 15


@pytest.mark.parametrize(
    ("fact", "claim", "sign"),
    [
        ("1 - a", "1 - a**2*b/(1 + b)", 1),
        ("1 - a", "10 - 11*a", None),
        ("a - b", "b*c - a*(1 + c)", -1),
        ("a - b", "10*a - 11*b", None),
        ("a - b", "11*b - 10*a", None),
    ],
)
def test_a_fact_proves_what_follows_from_it_and_no_more(fact, claim, sign, monkeypatch):
    monkeypatch.setattr(Cone, "_changes_sign", lambda self, polynomial: False)
    variables = Variables(dict.fromkeys(SYMBOLS, 1), Budget(10**6))
    cone = variables.cone(variables.read(sympy.sympify(fact)))
    assert cone.sign(variables.read(sympy.sympify(claim))) == sign


def test_a_product_that_is_too_large_is_refused():
    wide = Polynomial({(x,): 1 for x in range(200)})
    with pytest.raises(TooLargeError):
        wide * wide
