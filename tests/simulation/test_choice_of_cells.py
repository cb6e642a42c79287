"""When the default narrows the cells, when it leaves them alone, and when it refuses."""

import pickle
import re

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erf

import turingbook as tb
from tests.textbook import brusselator, fisher, scalar

pytestmark = pytest.mark.filterwarnings("error")

BISTABLE = tb.Model({"u": "u*(1 - u)*(u - 0.3) + d*laplace(u)"}, {"d": 0.1})


def travelling_front(x, t=0):
    """An exact solution of `BISTABLE`."""
    width = np.sqrt(2 * 0.1)
    return (1 - np.tanh((x - 15 - 0.2 * width * t) / width / 2)) / 2


def front(grid, **settings):
    """A run from `travelling_front`, and its largest error."""
    run = tb.simulate(BISTABLE, grid, t_end=100, initial={"u": travelling_front}, **settings)
    return run, np.abs(run["u"][-1] - travelling_front(grid.axes[0], 100)).max()


def test_a_smaller_tolerance_lowers_the_error_in_space():
    runs, errors = zip(
        *(front(tb.Grid((20,), 2), tolerance=t) for t in (1e-3, 1e-5, 1e-8)), strict=True
    )
    assert runs[0].refinement < runs[-1].refinement
    assert errors[1] < 0.01 and errors[0] > 3 * errors[1] > 30 * errors[2]


def test_a_grid_that_is_fine_enough_is_not_refined():
    run, error = front(tb.Grid((200,), 0.2))
    assert run.refinement == 1 and error < 0.01


@pytest.mark.parametrize("settings", [{"refine": False}, {"dt": 0.1}, {"dt": 0.1, "refine": True}])
def test_the_cells_are_kept_on_request(settings):
    run, error = front(tb.Grid((20,), 2), **settings)
    assert run.refinement == 1 and not run.settings.refine and error > 0.5


@pytest.mark.parametrize("shape", [(100,), (30, 30)], ids=str)
def test_noise_does_not_drive_the_refinement(shape):
    grid, settings = tb.Grid(shape, 0.5), {"t_end": 5, "save_at": [1e-3, 0.1, 1]}
    assert tb.simulate(brusselator, grid, **settings).refinement == 1
    start = tb.perturb({"u": 2, "v": 1.75}, grid, amplitude=0.02)
    assert tb.simulate(brusselator, grid, initial=start, **settings).refinement == 1


@pytest.mark.parametrize("is_function", [True, False])
def test_a_step_in_the_start_does_not_drive_the_refinement(is_function):
    grid = tb.Grid((100,), 0.2)
    (x,) = grid.axes
    start = {"u": (lambda x: x < 10) if is_function else x < 10}
    run = tb.simulate(scalar, grid, t_end=2, initial=start)
    assert run.refinement == tb.simulate(fisher, grid, t_end=2, initial=start).refinement == 1
    np.testing.assert_allclose(run["u"][-1], (1 - erf((x - 10) / np.sqrt(8))) / 2, atol=1e-3)


@pytest.mark.parametrize("shape", [(20, 1), (1, 20)], ids=str)
def test_a_strip_one_cell_wide_is_refined_only_along_its_length(shape):
    line, _ = front(tb.Grid((20,), 2))
    start = {"u": lambda *at: travelling_front(at[shape.index(20)])}
    strip = tb.simulate(BISTABLE, tb.Grid(shape, 2), t_end=100, initial=start)
    assert strip._working.size == 20 * strip.refinement > 20
    np.testing.assert_allclose(strip["u"][-1].ravel(), line["u"][-1], atol=2e-3)


@pytest.mark.parametrize("shape", [(1,), (1, 1)], ids=str)
def test_a_single_cell_is_not_refined(shape):
    run = tb.simulate(fisher, tb.Grid(shape, 100), t_end=3, initial={"u": 0.1})
    assert run.refinement == 1
    assert run["u"][-1].item() == pytest.approx(1 / (1 + 9 * np.exp(-3)), rel=1e-3)


def test_a_model_with_no_movement_is_not_refined():
    start = np.random.default_rng(0).uniform(0.01, 1, 30)
    run = tb.simulate(tb.Model({"u": "u*(1 - u)"}), tb.Grid((30,)), t_end=2, initial={"u": start})
    assert run.refinement == 1
    np.testing.assert_allclose(run["u"][-1], 1 / (1 + (1 / start - 1) * np.exp(-2)), rtol=1e-3)


@pytest.mark.parametrize(("shape", "spacing"), [((20,), 1000), ((200, 200), 100)], ids=str)
def test_a_refusal_names_the_scale_that_the_cells_must_follow(shape, spacing):
    grid, start = tb.Grid(shape, spacing), {"u": lambda x, *_: x < 5 * spacing}
    with pytest.raises(tb.SimulationError, match=r"the pattern of u.*refine=False") as caught:
        tb.simulate(fisher, grid, t_end=1e4, initial=start)
    error = pickle.loads(pickle.dumps(caught.value))
    # The front's leading edge falls off over a length of 1.
    assert 0.1 < float(re.search(r"cells of width (\S+)", str(error))[1]) < 3
    assert error.run.times.tolist() == [0] and error.run["u"].shape == (1, *shape)


def test_a_refusal_names_the_length_of_a_wave_that_has_yet_to_grow():
    with pytest.raises(tb.SimulationError, match="a growing wave") as caught:
        tb.simulate(brusselator, tb.Grid((20,), 1e4), t_end=100)
    named = float(re.search(r"wave of length (\S+)", str(caught.value))[1])
    assert named == pytest.approx(2 * np.pi / tb.linearise(brusselator).fastest_wavenumber, 0.15)


@pytest.mark.parametrize("refine", [2, "no", None])
def test_refine_must_be_true_or_false(refine):
    with pytest.raises(ValueError, match="refine"):
        tb.simulate(fisher, tb.Grid((9,)), t_end=1, refine=refine)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_collapse_is_refused_long_before_the_limit_on_the_cells():
    """The mass is several times the critical 8π/χ, so in a plane the peak has no bound."""
    model = tb.Model({"u": "laplace(u) - divergence(5*u*gradient(v))", "v": "u - v + laplace(v)"})
    start = {"u": lambda x, y: 1 + 3 * np.exp(-((x - 2) ** 2) - (y - 2) ** 2), "v": 1}
    with pytest.raises(tb.SimulationError, match="peak of u seems to grow without") as caught:
        tb.simulate(model, tb.Grid((30, 30), 0.15), t_end=10, initial=start)
    assert caught.value.run.refinement < 20


def test_the_total_counts_a_release_that_falls_between_the_centres(tmp_path):
    model = tb.Model({"u": "0.01*laplace(u) - 0.5*u"})
    start = {"u": lambda x, y: np.exp(-(((x - 4) / 0.2) ** 2)) / (0.2 * np.sqrt(np.pi))}
    run = tb.simulate(model, tb.Grid((5, 1), 2), t_end=1, initial=start)
    run.save(tmp_path / "run.npz")
    resumed = tb.load(tmp_path / "run.npz").resume(t_end=3, save_at=[2])
    assert resumed["u"].sum() < 0.1
    np.testing.assert_allclose(resumed.total("u"), 2 * np.exp(-0.5 * resumed.times), rtol=1e-3)


@pytest.mark.parametrize("settings", [{}, {"refine": False}, {"dt": 0.01}])
def test_the_total_of_a_uniform_density_is_that_times_the_habitats_area(settings):
    grid = tb.Grid((8, 10), 0.5, inside=lambda x, y: (x < 2) | (y < 1))
    run = tb.simulate(scalar, grid, t_end=1, initial={"u": 3}, **settings)
    np.testing.assert_allclose(run.total("u"), [36, 36])


def test_a_layer_at_a_closed_wall_is_not_refined_if_the_cells_follow_it():
    grid = tb.Grid((50,), 0.2)
    run = tb.simulate(tb.Model({"u": "laplace(u) - d_dx(u)"}), grid, t_end=60, initial={"u": 1})
    exact = 10 * np.exp(grid.axes[0]) / np.expm1(10)
    assert run.refinement == 1
    np.testing.assert_allclose(run["u"][-1], exact, atol=0.01 * exact.max())


@pytest.mark.parametrize("cells", [3, 10, 17, 32, 100, 300])
def test_a_patch_just_above_its_critical_size_holds_the_right_peak(cells):
    """By the first integral of the steady equation, this length has a peak of exactly 0.03."""
    peak = 0.03

    def time_to_fall(angle):
        u = peak * np.sin(angle)
        return np.sqrt((peak + u) / (peak + u - 2 * (peak**2 + peak * u + u**2) / 3))

    length = 2 * quad(time_to_fall, 0, np.pi / 2)[0]
    grid = tb.Grid((cells,), length / cells, {"value": 0})
    run = tb.simulate(fisher, grid, t_end=600, initial={"u": 0.1})
    assert run["u"][-1].max() == pytest.approx(
        peak * np.sin(np.pi * grid.axes[0] / length).max(), rel=0.01
    )


@pytest.mark.parametrize("cells", [100, 200, 400])
def test_a_long_decay_does_not_compound_the_error_in_space(cells):
    grid = tb.Grid((cells,), 6 * np.pi / cells, "periodic")
    model = tb.Model({"u": "laplace(u)"}, signed=True)
    run = tb.simulate(model, grid, t_end=12, initial={"u": np.sin})
    exact = np.exp(-12) * np.sin(grid.axes[0])
    np.testing.assert_allclose(run["u"][-1], exact, atol=0.01 * np.exp(-12))


def test_short_waves_that_nothing_damps_do_not_pass_for_a_pattern():
    model = tb.Model({"u": "v", "v": "laplace(u)"}, signed=True)
    grid = tb.Grid((256,), 2 * np.pi / 256, "periodic")
    run = tb.simulate(model, grid, t_end=20, initial={"u": np.sin, "v": 0})
    assert run.refinement == 1
    np.testing.assert_allclose(run["u"][-1], np.cos(20) * np.sin(grid.axes[0]), atol=1e-3)


@pytest.mark.parametrize("cells", [40, 120, 200])
def test_a_release_that_only_just_fails_is_right_on_a_fine_grid_too(cells):
    model, start = BISTABLE.with_parameters(d=1), {"u": lambda x: 0.618 * np.exp(-(x**2) / 9)}
    run = tb.simulate(model, tb.Grid((cells,), 30 / cells), t_end=40, initial=start)
    fine = tb.simulate(model, tb.Grid((3000,), 0.01), t_end=40, initial=start, refine=False)
    assert run.total("u")[-1] == pytest.approx(fine.total("u")[-1], rel=0.01)


def test_a_start_that_differs_from_the_walls_does_not_drive_the_refinement():
    model, grid = tb.Model({"u": "u + laplace(u)"}), tb.Grid((64, 64), 6 / 64, {"value": 0})
    run = tb.simulate(model, grid, t_end=10, initial={"u": 1}, tolerance=1e-7)
    # By then only the longest wave is left.
    along = 4 / np.pi * np.sin(np.pi * grid.axes[0] / 6) * np.exp(-10 * (np.pi / 6) ** 2)
    assert run.refinement < 8
    np.testing.assert_allclose(run["u"][-1], np.exp(10) * np.outer(along, along), rtol=0.01)
