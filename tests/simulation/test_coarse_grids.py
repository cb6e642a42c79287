"""On cells that are far too wide, the default still gives the equations' solution within 1%."""

import numpy as np
import pytest
from scipy import fft

import turingbook as tb
from tests.fourier import Fourier

pytestmark = pytest.mark.filterwarnings("error")

COMPETITORS = tb.Model(
    {
        "u": "49.75*u*(1.2 - 0.5*u - 0.4*v) + laplace(u*(0.2 + 1e-4*u + 5.6*v))",
        "v": "49.75*v*(1 - 0.38*u - 0.41*v) + laplace(v*(0.2 + 0.1*v + 0.3*u))",
    }
)
KELLER_SEGEL = tb.Model(
    {"u": "laplace(u) - divergence(5*u*gradient(v))", "v": "u - v + laplace(v)"}
)


def test_a_pulled_front_has_fishers_speed():
    model, grid = tb.Model({"u": "u*(1 - u) + 0.01*laplace(u)"}), tb.Grid((200,))
    run = tb.simulate(model, grid, t_end=600, save_at=[200], initial={"u": lambda x: x < 10})
    _, early, late = run["u"].sum(axis=1)
    assert (late - early) / 400 == pytest.approx(2 * np.sqrt(0.01), rel=0.01)


def test_a_pushed_front_is_pinned_only_by_the_lattice():
    model, grid = tb.Model({"u": "u*(1 - u)*(u - 0.3) + 0.01*laplace(u)"}), tb.Grid((200,))
    settings = {"t_end": 1000, "initial": {"u": lambda x: x < 50}}
    u = tb.simulate(model, grid, **settings)["u"][-1]
    # The front is 1/(1 + exp((x - position)/width)), so one cell on it tells its position.
    width, cell = np.sqrt(2 * 0.01), np.abs(u - 0.5).argmin()
    position = grid.axes[0][cell] + width * np.log(u[cell] / (1 - u[cell]))
    assert position - 50 == pytest.approx(1000 * width * (0.5 - 0.3), rel=0.01)
    assert tb.simulate(model, grid, refine=False, **settings)["u"][-1].sum() < 50.1


def test_cross_diffusion_makes_a_pattern_that_is_too_fine_for_the_cells():
    grid = tb.Grid((40,))
    assert np.ptp(tb.simulate(COMPETITORS, grid, t_end=100, refine=False)["u"][-1]) < 1e-6
    assert np.ptp(tb.simulate(COMPETITORS, grid, t_end=100)["u"][-1]) == pytest.approx(0.30, 0.01)


def test_that_pattern_is_the_one_of_a_fourier_method():
    def rates(t, u, v):
        return (
            49.75 * u * (1.2 - 0.5 * u - 0.4 * v) + ring.laplace(u * (0.2 + 1e-4 * u + 5.6 * v)),
            49.75 * v * (1 - 0.38 * u - 0.41 * v) + ring.laplace(v * (0.2 + 0.1 * v + 0.3 * u)),
        )

    wavelength = 80 / 41
    start = {
        "u": lambda x: 1.74 + 0.01 * np.cos(2 * np.pi * x / wavelength),
        "v": lambda x: 0.83 + 0 * x,
    }
    grid, ring = tb.Grid((40,)), Fourier(wavelength, 21)
    exact = ring.at(ring.solve(rates, start.values(), 100, "LSODA")[0], *grid.axes)
    found = tb.simulate(COMPETITORS, grid, t_end=100, initial=start)["u"][-1]
    assert np.ptp(exact) > 0.25
    np.testing.assert_allclose(found, exact, atol=0.01 * np.ptp(exact))


def holling_tanner_stripes(wavelength, t_end):
    """A ring of one wavelength, the prey's start, and its profile at ``t_end``."""

    def rates(t, u, v):
        return (
            u * (4 - u) / (4 + 0.8 * u) - u * v / (u + 0.4 * v) + 0.025 * ring.laplace(u),
            v * (1 - 0.7 * v / u) + ring.laplace(v),
        )

    def prey(x):
        return 0.21 + 0.02 * np.cos(2 * np.pi * x / wavelength)

    ring = Fourier(wavelength, 45)
    return ring, prey, ring.solve(rates, [prey, lambda x: 0.3 + 0 * x], t_end, "LSODA")[0]


def test_stripes_that_run_across_the_lattice_keep_their_profile():
    def across(x, y):
        return (3 * x + y) / np.sqrt(10)

    ring, prey, profile = holling_tanner_stripes(np.sqrt(10), 40)
    grid, start = tb.Grid((10, 10), 1, "periodic"), {"u": lambda *at: prey(across(*at)), "v": 0.3}
    found = tb.simulate(tb.papers.holling_tanner, grid, t_end=40, initial=start)["u"][-1]
    exact = ring.at(profile, across(*grid.coordinates))
    assert np.ptp(exact) > 0.1
    np.testing.assert_allclose(found, exact, atol=0.01 * np.ptp(exact))


def test_a_drifting_peak_is_lowered_only_by_diffusion():
    model, grid = tb.Model({"u": "0.01*laplace(u) - d_dx(u)"}), tb.Grid((200,), 0.1, "periodic")
    run = tb.simulate(model, grid, t_end=10, initial={"u": lambda x: np.exp(-((x - 5) ** 2))})
    widening = 1 + 4 * 0.01 * 10
    exact = np.exp(-((grid.axes[0] - 15) ** 2) / widening) / np.sqrt(widening)
    np.testing.assert_allclose(run["u"][-1], exact, atol=0.01 * exact.max())


@pytest.mark.parametrize("cells", [20, 50])
def test_an_aggregation_has_its_true_profile(cells):
    # By t = 20 it is at rest. Then u is a multiple of exp(5v), and v - v'' = u.
    ring = Fourier(10, 1001)
    u, numbers = 1 + np.cos(np.pi * ring.coordinates[0] / 5), np.pi * np.arange(501) / 5
    for _ in range(100):
        u = np.exp(5 * fft.irfft(fft.rfft(u) / (1 + numbers**2), len(u)))
        u /= u.mean()
    assert u.max() == pytest.approx(55.14, rel=0.005)

    grid = tb.Grid((cells,), 5 / cells)
    start = {"u": lambda x: 1 + 0.1 * np.cos(np.pi * x / 5), "v": 1}
    found = tb.simulate(KELLER_SEGEL, grid, t_end=20, initial=start)["u"][-1]
    exact = ring.at(u, *grid.axes)
    np.testing.assert_allclose(found, exact, atol=0.01 * exact.max())


@pytest.mark.parametrize(("growth", "t_end"), [(0, 20), (0.9, 100), (1.02, 300)])
@pytest.mark.parametrize("cells", [3, 20, 100])
def test_the_error_in_a_growth_rate_between_hostile_walls_does_not_build_up(cells, growth, t_end):
    model = tb.Model({"u": "laplace(u) + r*u"}, {"r": growth})
    grid = tb.Grid((cells,), np.pi / cells, {"value": 0})
    run = tb.simulate(model, grid, t_end=t_end, initial={"u": np.sin})
    assert run.total("u")[-1] == pytest.approx(2 * np.exp((growth - 1) * t_end), rel=0.01)


@pytest.mark.parametrize("radius", [0.5, 0.1])
def test_a_tiny_release_in_a_large_field_is_found(radius):
    start = {"u": lambda x, y: (x - 52.3) ** 2 + (y - 47.1) ** 2 < radius**2}
    run = tb.simulate(tb.Model({"u": "laplace(u)"}), tb.Grid((10, 10), 10), t_end=60, initial=start)
    np.testing.assert_allclose(run.total("u"), np.pi * radius**2, rtol=0.01)


@pytest.mark.parametrize("cells", [50, 100, 250])
def test_a_spill_in_a_long_river_is_not_smeared(cells):
    model = tb.Model({"u": "5*laplace(u) - 0.5*d_dx(u)"})
    grid = tb.Grid((cells,), 5e4 / cells, {"derivative": 0})
    start = {"u": lambda x: np.exp(-((x - 5e3) ** 2) / 1e4)}
    run = tb.simulate(model, grid, t_end=6e4, initial=start)
    spread = 1e4 + 4 * 5 * 6e4
    peak = np.sqrt(1e4 / spread)
    exact = peak * np.exp(-((grid.axes[0] - 35e3) ** 2) / spread)
    np.testing.assert_allclose(run["u"][-1], exact, atol=0.01 * peak)


@pytest.mark.parametrize("pause", [0.001, 0.1])
def test_a_narrow_start_is_not_lost_by_an_early_pause(pause):
    model, grid = tb.Model({"u": "u*(1 - u) + laplace(u)"}), tb.Grid((10,), 20)
    start = {"u": lambda x: np.exp(-((x - 3) ** 2))}
    resumed = tb.simulate(model, grid, t_end=pause, initial=start).resume(t_end=50)
    fine = tb.simulate(model, tb.Grid((4000,), 0.05), t_end=50, initial=start, refine=False)
    assert resumed.total("u")[-1] == pytest.approx(fine.total("u")[-1], rel=0.01)


def test_what_a_source_builds_up_from_nothing_is_not_taken_for_a_long_growth():
    model = tb.Model({"u": "heaviside(x - 4.9)*heaviside(5.1 - x) - u + laplace(u)"})
    run = tb.simulate(model, tb.Grid((5,), 2), t_end=30, initial={"u": 0})
    exact = np.sinh(0.1) * np.cosh(5 - abs(run.grid.axes[0] - 5)) / np.sinh(5)
    np.testing.assert_allclose(np.delete(run["u"][-1], 2), np.delete(exact, 2), rtol=0.01)
    assert run.refinement < 100


@pytest.mark.parametrize("cells", [20, 40, 80])
def test_radial_diffusion_keeps_what_began_beside_the_axis(cells):
    model, grid = tb.Model({"u": "laplace(u) + d_dx(u)/x"}), tb.Grid((cells,), 20 / cells)
    run = tb.simulate(model, grid, t_end=5, initial={"u": lambda x: np.exp(-(x**2) / 4)})
    np.testing.assert_allclose(run["u"][-1], np.exp(-(grid.axes[0] ** 2) / 24) / 6, atol=0.01 / 6)
