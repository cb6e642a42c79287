import pickle

import numpy as np
import pytest
from scipy.optimize import brentq, fsolve

import turingbook as tb
from tests.textbook import brusselator

# Every entry of D depends on the densities, and the equilibrium moves with b.
CROWDED = tb.Model(
    {
        "u": "a - (b + 1)*u + u^2*v + divergence((1 + u^2/20)*gradient(u) - u*v/30*gradient(v))",
        "v": "b*u - u^2*v + laplace((10 + u*v)*v)",
    },
    {"a": 2, "b": 3},
)

THREE = tb.Model(
    {
        "u": "a - (b + 1)*u + u^2*v - u^2/4 + w + laplace(u)",
        "v": "b*u - u^2*v + laplace((12 + w)*v)",
        "w": "u^2/4 - w + laplace(w) - divergence(w*u/10*gradient(u))",
    },
    {"a": 3, "b": 3},
)


def crowded_rates(fields, a, b, div):
    u, v = fields
    return [
        a - (b + 1) * u + u**2 * v + div(1 + u**2 / 20, u) - div(u * v / 30, v),
        b * u - u**2 * v + div(1, (10 + u * v) * v),
    ]


def three_rates(fields, a, b, div):
    u, v, w = fields
    return [
        a - (b + 1) * u + u**2 * v - u**2 / 4 + w + div(1, u),
        b * u - u**2 * v + div(1, (12 + w) * v),
        u**2 / 4 - w + div(1, w) - div(w * u / 10, u),
    ]


NONLINEAR = [(CROWDED, crowded_rates), (THREE, three_rates)]


def steady_mu(rates, a, equations, amplitude, pattern):
    """The distance from onset of the steady pattern with this amplitude, by Fourier-Galerkin.

    It shares no code with the package: the threshold serves only as Newton's first guess and to
    size the lattice, which is spanned by two critical wave vectors at 120 degrees.
    """
    size, threshold = 18, equations.threshold
    m, n = np.meshgrid(*[np.fft.fftfreq(size, 1 / size)] * 2, indexing="ij")
    vectors = threshold.wavenumber * np.array([m - n / 2, n * 3**0.5 / 2])

    def div(mobility, field):
        flux = mobility * np.fft.ifft2(1j * vectors * np.fft.fft2(field))
        return np.fft.ifft2((1j * vectors * np.fft.fft2(flux)).sum(axis=0)).real

    if pattern == "stripes":
        shells = [(abs(m) == j) & (n == 0) for j in range(6)]
    else:
        shells = [m**2 - m * n + n**2 == j for j in (0, 1, 3, 4, 7, 9, 12, 13)]
    basis = np.fft.fft2(shells).real

    def residual(unknowns):
        coefficients = unknowns[1:].reshape(-1, len(basis))
        change = rates(np.tensordot(coefficients, basis, 1), a, unknowns[0], div)
        projected = np.tensordot(change, basis, ((1, 2), (1, 2))) / size**2
        return np.append(projected, coefficients[0, 1] - amplitude)

    guess = np.zeros((len(threshold.state), len(basis)))
    guess[:, 0], guess[0, 1] = list(threshold.state.values()), amplitude
    solution, *_ = fsolve(residual, np.append(threshold.value, guess), xtol=1e-13, full_output=True)
    assert np.abs(residual(solution)).max() < 1e-11
    return solution[0] / threshold.value - 1


@pytest.mark.parametrize(("a", "d"), [(2, 8), (4.5, 8), (3, 9), (1, 50), (4.5, 2.5)])
def test_brusselator_closed_form(a, d):
    eta = d**-0.5
    x = a * eta
    found = tb.amplitude_equations(brusselator.with_parameters(a=a, dv=d), "b", (1.01, 20))
    expected = [
        (1 + x) ** 2,
        (1 - eta**2) / (1 + x),
        2 * (1 - x) / (a * (1 + x)),
        (-8 + 38 * x + 5 * x**2 - 8 * x**3) / (9 * a**3 * eta * (1 + x)),
        (-3 + 5 * x + 7 * x**2 - 3 * x**3) / (a**3 * eta * (1 + x)),
    ]
    computed = [found.threshold, found.tau, found.quadratic, found.cubic, found.cross]
    assert computed == pytest.approx(expected, rel=1e-8, abs=1e-14)
    assert found.hexagons == (None if x == 1 else "spots" if x < 1 else "holes")
    assert found.onset == ("supercritical" if expected[3] > 0 else "subcritical")


@pytest.mark.parametrize(("model", "rates"), NONLINEAR)
def test_stripes_converge_to_a_steady_solve(model, rates):
    equations = tb.amplitude_equations(model, "b", (2, 8))
    errors = []
    for amplitude in (0.04, 0.02, 0.01):
        mu = steady_mu(rates, model.parameters["a"], equations, amplitude, "stripes")
        errors.append(abs(equations.stripe_amplitude(mu) / amplitude - 1))
    assert errors[-1] < 1e-3
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(4, rel=0.05)  # the error is O(μ)


@pytest.mark.parametrize(("model", "rates"), NONLINEAR)
def test_quadratic_is_the_slope_of_the_hexagon_branch(model, rates):
    equations, a = tb.amplitude_equations(model, "b", (2, 8)), model.parameters["a"]
    spots, holes = (steady_mu(rates, a, equations, s, "hexagons") for s in (2e-4, -2e-4))
    assert (holes - spots) / 4e-4 == pytest.approx(equations.quadratic, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "rates"), NONLINEAR)
@pytest.mark.exhaustive
def test_cross_is_the_curvature_of_the_hexagon_branch_where_quadratic_vanishes(model, rates):
    def at(a):
        return tb.amplitude_equations(model.with_parameters(a=a), "b", (1.5, 30))

    a = brentq(lambda a: at(a).quadratic, 1.5, 5, xtol=1e-7)
    equations = at(a)
    spots, holes = (steady_mu(rates, a, equations, s, "hexagons") for s in (1e-3, -1e-3))
    curvature = (spots + holes) / 2e-6
    assert (curvature - equations.cubic) / 2 == pytest.approx(equations.cross, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "name", "bounds"),
    [(THREE, "b", (2, 8)), (tb.papers.harrison, "m", (0.1, 1)), (CROWDED, "a", (1, 4))],
)
def test_tau_gives_the_growth_rate(model, name, bounds):
    equations = tb.amplitude_equations(model, name, bounds)
    past = model.with_parameters({name: equations.parameter(1e-6)})
    rate = tb.linearise(past).growth_rate(equations.threshold.wavenumber)
    assert rate == pytest.approx(1e-6 / equations.tau, rel=1e-4)
    assert rate > 0


def test_units_of_density_only_rescale_the_amplitudes():
    scaled = tb.Model(
        {
            "u": "1e6*a - (b + 1)*u + u^2*v/1e2 + laplace(u)",
            "v": "b*u/1e10 - u^2*v/1e12 + dv*laplace(v)",
        },
        brusselator.parameters,
    )
    plain, found = (tb.amplitude_equations(m, "b", (2, 4)) for m in (brusselator, scaled))
    assert [found.tau, found.quadratic * 1e6, found.cubic * 1e12, found.cross * 1e12] == (
        pytest.approx([plain.tau, plain.quadratic, plain.cubic, plain.cross], rel=1e-7)
    )


def test_an_odd_nonlinearity_gives_stripes():
    model = tb.Model({"u": "u - u^3 - v + laplace(u)", "v": "3*u - 2*v + d*laplace(v)"}, {"d": 20})
    equations = tb.amplitude_equations(model, "d", (2, 40), state={"u": 0, "v": 0})
    assert equations.quadratic == 0
    assert equations.cross == pytest.approx(2 * equations.cubic)
    assert equations.stable_patterns(0.01) == ("stripes",)


def test_a_conserved_total_is_held_fixed():
    model = tb.Model(
        {
            "u": "a - (b + 1)*u + u^2*v + (w - 1)*u/5 + laplace(u)",
            "v": "b*u - u^2*v + 9*laplace(v)",
            "w": "laplace(w) + divergence(w/10*gradient(u))",
        },
        {"a": 2, "b": 3},
    )
    equations = tb.amplitude_equations(model, "b", (2, 4), state={"u": 2, "v": 1.5, "w": 1})

    def rates(fields, a, b, div):
        u, v, w = fields
        return [
            a - (b + 1) * u + u**2 * v + (w - 1) * u / 5 + div(1, u),
            b * u - u**2 * v + 9 * div(1, v),
            div(1, w) + div(w / 10, u) + w.mean() - 1,
        ]

    mu = steady_mu(rates, 2, equations, 0.005, "stripes")
    assert equations.stripe_amplitude(mu) == pytest.approx(0.005, rel=1e-3)
    assert "conserve a total" in str(equations)


def test_the_threshold_is_a_number_and_a_threshold():
    equations = pickle.loads(pickle.dumps(tb.amplitude_equations(brusselator, "b", (2, 4))))
    threshold = tb.turing_threshold(brusselator, "b", (2, 4))
    assert equations.threshold == equations.threshold.value == threshold.value
    assert equations.threshold.wavenumber == threshold.wavenumber


def test_nothing_is_predicted_inside_a_hopf_region():
    equations = tb.amplitude_equations(brusselator.with_parameters(a=1, dv=4), "b", (1.5, 3))
    assert equations.stable_patterns(0.01) == equations.stable_patterns(-0.01) == ()
    assert "predict nothing, because a uniform oscillation" in str(equations)


@pytest.mark.parametrize(
    ("equations", "bounds", "message"),
    [
        (
            {"u": "2 - (p + 5)*u + u^2*v + laplace(u)", "v": "(p + 4)*u - u^2*v + 4*laplace(v)"},
            (-1, 0.7),
            "threshold is at p = 0",
        ),
        (
            {
                "z": "1 - z + laplace(z)",
                "u": "2*z - (p + 1)*u + u^2*v + laplace(u)",
                "v": "p*u - u^2*v + 8*laplace(v)",
            },
            (2, 4),
            "z takes no part in the critical mode",
        ),
    ],
)
def test_refusals_name_their_cause(equations, bounds, message):
    with pytest.raises(ValueError, match=message):
        tb.amplitude_equations(tb.Model(equations, {"p": bounds[1]}), "p", bounds)


def test_a_long_wave_onset_is_refused():
    model = tb.Model(
        {"n": "laplace(n) - divergence(chi*n*gradient(c))", "c": "n - c + laplace(c)"}, {"chi": 2}
    )
    with pytest.raises(ValueError, match="selects no wavelength"):
        tb.amplitude_equations(model, "chi", (0.3, 3), state={"n": 1, "c": 1})
