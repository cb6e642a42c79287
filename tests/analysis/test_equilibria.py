import numpy as np
import pytest

import turingbook as tb
from tests import textbook


def states(equations, **parameters):
    return np.array([list(s.values()) for s in tb.Model(equations, parameters).equilibria()])


@pytest.mark.parametrize(
    ("text", "roots"),
    [
        ("u*(1 - u)*(u - 0.3)", [0, 0.3, 1]),
        ("u*(1 - u)*(u - 0.999)", [0, 0.999, 1]),
        ("u*(1 - u/1e9)*(u/1e-4 - 1)", [0, 1e-4, 1e9]),
        ("(u - 1)*(u - 2)*(u - 3)*(u - 4)*(u - 5)*(u - 6)", [1, 2, 3, 4, 5, 6]),
        ("1 + u^2", []),
        ("1", []),
        ("exp(-u)", []),
        ("1/u", []),
        ("1/(u - 1)", []),
        ("-1 - u", []),
        ("u*(1 - u) - 0.2500001", []),
        ("laplace(u)", []),
        ("-u", [0]),
        ("-u^3", [0]),
        ("exp(-u) - u", [0.5671432904097838]),  # the omega constant
        ("cos(u) - u", [0.7390851332151607]),  # the Dottie number
        ("5*u*exp(-u) - u", [0, np.log(5)]),
        ("-u*log(u/7)", [7]),
        ("sqrt(u) - u", [0, 1]),
        ("min(u, 2) - u^2/4", [0, np.sqrt(8)]),
        ("abs(u - 2) - 1", [1, 3]),
        ("u^40/(1 + u^40) - u/2", [0, 1, 2 - 2**-39]),
        ("atan(500*(u - 3))", [3]),
    ],
)
def test_one_species(text, roots):
    assert states({"u": text}).ravel() == pytest.approx(roots, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("text", "root"),
    [("u*(1 - u) - 1/4", 0.5), ("(u - 2)^2", 2), ("u^2 - 0.6*u + 0.09", 0.3), ("(1 - u)^3", 1)],
)
def test_a_multiple_root_is_listed_once(text, root):
    assert states({"u": text}).ravel() == pytest.approx([root], rel=1e-6)


def test_gray_scott_has_three_states_or_one():
    feed, total = 0.04, 0.04 + 0.059
    u = (1 + np.array([-1, 1]) * np.sqrt(1 - 4 * total**2 / feed)) / 2
    found = [list(state.values()) for state in textbook.gray_scott.equilibria()]
    np.testing.assert_allclose(found, [[1, 0], *zip(u, total / u, strict=True)], rtol=1e-11)
    assert textbook.gray_scott.with_parameters(k=0.07).equilibria() == [
        {"u": pytest.approx(1), "v": 0}
    ]


def test_curves_of_equilibria_are_left_out():
    assert not states({"S": "-2*S*I", "I": "2*S*I - I"}).size
    assert not states({"u": "v - u^2", "v": "u^2 - v"}).size
    assert not textbook.chemotaxis.with_parameters(r=0).equilibria()
    assert states({"u": "u*(1 - u - v)", "v": "v*(1 - u - v)"}).tolist() == [[0, 0]]


def test_a_ratio_dependent_origin_is_no_equilibrium():
    found = states({"u": "u*(1 - u) - u*v/(u + v)", "v": "2*u*v/(u + v) - v"})
    np.testing.assert_allclose(found, [[1, 0], [0.5, 0.5]], rtol=1e-12)


def test_a_predator_that_just_fails_to_invade_is_absent():
    found = states({"u": "u*(1 - u) - u*v", "v": "v*(u - 1)"})
    np.testing.assert_allclose(found, [[0, 0], [1, 0]], rtol=1e-12)


def test_five_competitors_coexist_in_every_subset():
    names = "uvwxy"
    found = states({n: f"{n}*(1 - {n}/2 - ({' + '.join(names)})/2)" for n in names})
    assert len({tuple(state > 0) for state in found}) == len(found) == 32
    for state in found:
        assert state[state > 0] == pytest.approx(2 / (1 + np.count_nonzero(state)))


def chain(length):
    return {"u0": "1 - u0"} | {f"u{i}": f"u{i - 1} - 2*u{i}" for i in range(1, length)}


def test_a_chain_of_conversions():
    np.testing.assert_allclose(states(chain(4)), [0.5 ** np.arange(4)])


def test_too_many_species_to_list_can_still_be_linearised():
    model = tb.Model(chain(12))
    with pytest.raises(ValueError, match="up to 10 species"):
        model.equilibria()
    assert tb.linearise(model).state["u11"] == pytest.approx(0.5**11)


@pytest.mark.parametrize("prey", [1e-12, 1, 1e12])
@pytest.mark.parametrize("predator", [1e-12, 1e-5, 1e12])
def test_units_do_not_matter(prey, predator):
    equations = {"N": "N*(1 - N/K) - N*P/Q/(N/K + 0.2)", "P": "0.4*N*P/(N + 0.2*K) - 0.2*P"}
    found = states(equations, K=prey, Q=predator) / [prey, predator]
    np.testing.assert_allclose(found, [[0, 0], [1, 0], [0.2, 0.32]], rtol=1e-11)


def test_random_food_webs_against_linear_algebra():
    names = "uvw"
    equations = {n: f"{n}*(r{n} + a{n}u*u + a{n}v*v + a{n}w*w)" for n in names}
    keys = [f"r{n}" for n in names] + [f"a{n}{m}" for n in names for m in names]
    for values in np.random.default_rng(0).normal(size=(6, 12)):
        rates, matrix, expected = values[:3], values[3:].reshape(3, 3), []
        for present in map(np.flatnonzero, np.ndindex(2, 2, 2)):
            state = np.zeros(3)
            state[present] = np.linalg.solve(matrix[np.ix_(present, present)], -rates[present])
            expected += [state.tolist()] * int(state.min() >= 0)
        found = states(equations, **dict(zip(keys, values, strict=True)))
        np.testing.assert_allclose(sorted(found.tolist()), sorted(expected), rtol=1e-10)


@pytest.mark.parametrize("feedback", [1, 5 / 3, 2])
def test_the_fold_of_a_conserved_total_is_not_an_isolated_state(feedback):
    exchange = "(v*(0.067 + g*u^2/(1 + u^2)) - u)"
    assert tb.Model({"u": exchange, "v": f"-{exchange}"}, {"g": feedback}).equilibria() == []


@pytest.mark.parametrize("p", [-1.2, -1, 0.7])
@pytest.mark.parametrize("predators", ["-v", "v*(u - v)"])
def test_round_off_beside_a_degenerate_origin_gives_no_equilibria(p, predators):
    # Without predators the prey's rate is u*(1 - p*u - exp(-p*u)), which is negative for u > 0.
    prey = "u*(exp(-3*v) - p*u + 2*v - exp(-p*u))"
    origin, *others = tb.Model({"u": prey, "v": predators}, {"p": p}).equilibria()
    assert origin == {"u": 0, "v": 0}
    assert all(min(state.values()) > 0.01 for state in others)
