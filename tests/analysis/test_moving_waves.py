"""Oscillating and drifting waves, against closed forms and scans of NumPy's eigenvalues."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import turingbook as tb
from turingbook.analysis.linear import Linearisation

PURSUIT = tb.Model(
    {
        "u": "u*(1 - u) - u*v + 0.1*laplace(u)",
        "v": "2*u*v - v - 0.1*v^2 + d*laplace(v) - divergence(chi*v*gradient(w))",
        "w": "u - w + laplace(w)",
    },
    {"chi": 10, "d": 0.1},
)
SLOPE = tb.Model(
    {"w": "a - w - w*n^2 + 182.5*d_dx(w)", "n": "w*n^2 - m*n + laplace(n)"}, {"a": 2, "m": 0.45}
)


def critical_pursuit(d):
    """The least chi at which Routh and Hurwitz's c1 c2 > c3 fails for some wave, and that wave."""
    u, v = 11 / 21, 10 / 21

    def chi(k):
        a, b, c = u + 0.1 * k**2, 0.1 * v + d * k**2, 1 + k**2
        c1, c2, c3 = a + b + c, a * b + 2 * u * v + (a + b) * c, (a * b + 2 * u * v) * c
        return (c1 * c2 - c3) / (u * v * k**2)

    best = minimize_scalar(chi, bounds=(0.1, 5), options={"xatol": 1e-10})
    return best.fun, best.x


def fastest_on_slope(a, m):
    """The eigenvalue with the largest real part, and its wavenumber."""
    n = (a + np.sqrt(a**2 - 4 * m**2)) / (2 * m)

    def leading(k):
        rates = np.linalg.eigvals([[-1 - n**2 + 182.5j * k, -2 * m], [n**2, m - k**2]])
        return rates[rates.real.argmax()]

    k = minimize_scalar(lambda k: -leading(k).real, bounds=(0.05, 1), options={"xatol": 1e-9}).x
    return leading(k), k


@pytest.mark.parametrize("bounds", [(0, 30), (-5, 1e5)])
def test_pursuit_of_a_scent_makes_waves(bounds):
    onset, (chi, k) = tb.wave_threshold(PURSUIT, "chi", bounds), critical_pursuit(0.1)
    assert (float(onset), onset.unstable_side) == (pytest.approx(chi, rel=1e-9), "above")
    assert onset.wavenumber == pytest.approx(k, rel=1e-6)
    rate = tb.linearise(PURSUIT.with_parameters(chi=chi)).eigenvalues(k)[0]
    assert [onset.frequency, onset.speed] == pytest.approx([rate.imag, rate.imag / k], rel=1e-6)


def test_asking_for_stationary_waves_names_the_moving_ones():
    with pytest.raises(ValueError, match=r"moving waves start to grow at chi = 18\.792.*wave_thr"):
        tb.turing_threshold(PURSUIT, "chi", (0, 30))
    with pytest.raises(ValueError, match="The search found no wave threshold"):
        tb.wave_threshold(tb.papers.holling_tanner, "s", (0.3, 1))


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_map_has_the_curve_of_the_waves():
    plane = tb.regime_map(PURSUIT, {"chi": (0, 30), "d": (0.01, 0.3)}, points=11)
    (curve,) = plane.wave
    assert sorted(curve[[0, -1], 1]) == [0.01, 0.3] and not plane.turing
    assert curve[::5, 0] == pytest.approx([critical_pursuit(d)[0] for d in curve[::5, 1]])


def test_klausmeiers_bands_creep_uphill():
    onset = tb.wave_threshold(SLOPE, "a", (0.1, 4))
    a = brentq(lambda a: fastest_on_slope(a, 0.45)[0].real, 2, 4, xtol=1e-13)
    rate, k = fastest_on_slope(a, 0.45)
    assert (onset.value, onset.unstable_side) == (pytest.approx(a, rel=1e-9), "below")
    assert [onset.wavenumber, onset.speed] == pytest.approx([k, -rate.imag / k], rel=1e-5)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_map_of_klausmeiers_bands():
    plane = tb.regime_map(SLOPE, {"a": (0.33, 4), "m": (0.1, 0.6)}, points=11)
    for (i, j), regime in np.ndenumerate(plane.regimes):
        a, m = plane.x[i], plane.y[j]
        if a < 2 * m:
            assert regime == "no equilibrium"
        else:
            assert regime == ("wave" if fastest_on_slope(a, m)[0].real > 0 else "stable")
    ((wave,), (fold,)) = plane.wave, plane.fold
    assert max(abs(fastest_on_slope(*point)[0].real) for point in wave[::5]) < 1e-8
    assert fold[:, 0] == pytest.approx(2 * fold[:, 1])


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_report_of_klausmeiers_bands():
    report = tb.report(SLOPE, "a", (0.5, 4))
    assert [round(each.value, 5) for each in report.wave] == [3.26688]
    assert "wave threshold at a = 3.26688" in str(report)
    assert "wave threshold at $a = 3.26688$" in report.latex()
    assert "k^2 - 182.5 i k + 18.2466" in str(report)  # minus the trace of J - k²D - ikV
    assert np.ptp(report.run["n"][-1]) > 5 and "has 8 crests" in " ".join(str(report).split())


def test_the_longest_waves_of_a_conserved_total_can_grow_first():
    # The longest waves of u + v diffuse at the rate 1 + a c²/(1 + a)³.
    model = tb.Model(
        {"u": "v - a*u + laplace(u)", "v": "a*u - v + laplace(v) - c*d_dx(v)"}, {"a": -0.5, "c": 1}
    )
    onset = tb.wave_threshold(model, "c", (0.1, 3), state={"u": 0, "v": 0})
    assert (onset.value, onset.wavenumber) == (pytest.approx(0.5, rel=1e-4), 0)


def test_drift_along_y_is_refused_by_name():
    model = tb.Model({"u": "a - u + d_dy(u)"}, {"a": 1})
    with pytest.raises(ValueError, match=r"has d_dy\. Turn the habitat"):
        tb.wave_threshold(model, "a", (0, 1))


@pytest.mark.parametrize(("species", "drifts"), [(2, True), (3, False), (3, True), (5, False)])
def test_the_regime_and_band_of_random_matrices_agree_with_a_fine_scan(species, drifts):
    random, k = np.random.default_rng(species), np.geomspace(1e-3, 1e2, 1500)[:, None, None]
    waves = 0
    for _ in range(60):
        jacobian = random.normal(size=(species, species))
        jacobian -= (np.linalg.eigvals(jacobian).real.max() + 0.02) * np.eye(species)
        diffusion = np.diag(10 ** random.uniform(-2, 1, species))
        drift = np.diag(random.normal(size=species)) * drifts
        linear = Linearisation({}, jacobian, diffusion, drift=drift if drifts else None)
        rates = np.linalg.eigvals(jacobian - k**2 * diffusion - 1j * k * drift).real.max(axis=1)
        assert (linear.regime != "stable") == (rates.max() > 0)
        if linear.regime == "wave":
            waves += 1
            assert linear.growth_rate(linear.band) == pytest.approx([0, 0], abs=1e-8)
    assert waves > 0
