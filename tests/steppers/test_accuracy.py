"""Both steppers against exact solutions, conservation laws and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import turingbook as tb
from tests.textbook import brusselator, brusselator_with_units, chemotaxis, fisher, linear, scalar

pytestmark = pytest.mark.filterwarnings("error")


def mode(grid, number):
    """A cosine that fits the grid, and its ``k²``."""
    k = number * np.pi / grid.lengths[0]
    return np.cos(k * grid.coordinates[0]), k**2


def order(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def test_the_three_point_scheme_is_of_second_order():
    spacings, errors = 1 / np.array([8, 16, 32]), []
    for spacing in spacings:
        grid = tb.Grid((round(1 / spacing),), spacing)
        wave, _ = mode(grid, 2)
        run = tb.simulate(
            scalar, grid, t_end=0.02, initial={"u": wave}, tolerance=1e-9, refine=False
        )
        errors.append(np.abs(run["u"][-1] - wave * np.exp(-4 * np.pi**2 * 0.02)).max())
    assert order(spacings, errors) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [("dt", [0.02, 0.01, 0.005], 1), ("tolerance", [1e-6, 1e-9, 1e-12], 2)],
)
def test_order_in_time(name, values, expected):
    settings = {"t_end": 3, "initial": {"u": 0.1}}
    runs = [tb.simulate(fisher, tb.Grid((4,)), **settings, **{name: value}) for value in values]
    errors = [abs(run["u"][-1, 0] - 1 / (1 + 9 * np.exp(-3))) for run in runs]
    assert order([1 / run.steps for run in runs], errors) == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("boundary", ["no-flux", "periodic"])
@pytest.mark.parametrize("dt", [0.01, None])
def test_mass_is_conserved_while_cells_aggregate(boundary, dt):
    grid = tb.Grid((15, 22), 0.3, boundary)
    initial = tb.perturb({"n": 1, "c": 2 / 3}, grid, amplitude=0.3)
    model = chemotaxis.with_parameters(r=0, chi=1.5)
    run = tb.simulate(model, grid, t_end=15, dt=dt, initial=initial)
    assert run["n"][-1].max() > 1.3
    assert run["n"][-1].mean() == pytest.approx(run["n"][0].mean(), rel=1e-12)


@pytest.mark.parametrize("amplitude", [1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize("units", [{}, {"U": 1e9, "V": 1e-7, "T": 1e6, "L": 1e-4}])
def test_a_small_mode_grows_at_the_predicted_rate(amplitude, units):
    model = brusselator_with_units.with_parameters(units)
    time, length = model.parameters["T"], model.parameters["L"]
    grid, theory = tb.Grid((100,), 0.1 * length), tb.linearise(model)
    wave, squared = mode(grid, 3)
    initial = {name: value * (1 + amplitude * wave) for name, value in theory.state.items()}
    run = tb.simulate(model, grid, t_end=8 * time, save_at=[3 * time], initial=initial)
    size = (run["u"] - theory.state["u"]) @ wave
    rate = np.log(size[2] / size[1]) / (5 * time)
    assert rate == pytest.approx(theory.growth_rate(np.sqrt(squared)), rel=2e-3)
    assert run.steps < 1000


def test_a_front_into_empty_space():
    grid = tb.Grid((2000,), 0.1)
    run = tb.simulate(fisher, grid, t_end=80, save_at=[60], initial={"u": lambda x: x < 5})
    positions = run["u"].sum(axis=1) * grid.spacing
    bramson = 2 - 1.5 * np.log(80 / 60) / 20
    assert (positions[2] - positions[1]) / 20 == pytest.approx(bramson, rel=3e-3)
    assert run["u"].min() >= 0
    assert run.steps < 2000  # Euler needs 16,000


def test_an_invader_that_starts_in_one_cell():
    model = linear.with_parameters(a=-1, c=1, d=0.2, s=0.01)
    initial = {"u": lambda x: x < 0.1, "v": 0}
    run = tb.simulate(model, tb.Grid((500,), 0.1), t_end=20, initial=initial)
    total = (np.exp(0.2 * 20) - np.exp(-20)) / 1.2
    assert run["v"][-1].sum() == pytest.approx(total, rel=2e-3)
    assert run.steps < 1500


@pytest.mark.parametrize("dt", [2e-4, None])
def test_degenerate_diffusion_follows_barenblatt(dt):
    def exact(x, t):
        return np.maximum(0, 1 - x**2 / (12 * t ** (2 / 3))) / t ** (1 / 3)

    grid, model = tb.Grid((200,), 0.05), scalar.with_parameters(d=0, e=1)
    run = tb.simulate(model, grid, t_end=7, dt=dt, initial={"u": lambda x: exact(x, 1)})
    assert np.abs(run["u"][-1] - exact(*grid.axes, 8)).mean() < 1e-4
    assert dt or run.steps < 2000


@pytest.mark.parametrize("turning", [0.3, 3])
def test_complex_eigenvalues_of_the_diffusion_matrix(turning):
    grid, model = tb.Grid((64,), 0.25), linear.with_parameters(q=-turning, r=turning)
    wave, squared = mode(grid, 2)
    run = tb.simulate(model, grid, t_end=10, initial={"u": wave, "v": -wave})
    exact = expm(-10 * squared * np.array([[1, -turning], [turning, 1]])) @ [1, -1]
    np.testing.assert_allclose([run["u"][-1], run["v"][-1]], np.outer(exact, wave), atol=1e-3)
    assert run.steps < 5000


def test_stiff_kinetics():
    grid, model = tb.Grid((8,)), linear.with_parameters(a=-1e5, b=1e5, c=1, d=-2)
    run = tb.simulate(model, grid, t_end=3, initial={"u": 0, "v": 1})
    exact = expm(3 * np.array([[-1e5, 1e5], [1, -2]]))[:, 1]
    assert [run["u"][-1, 0], run["v"][-1, 0]] == pytest.approx(exact, rel=1e-3)
    assert run.steps < 1000


def test_relaxation_oscillations_against_scipy():
    def rates(t, w):
        return [2 - 9 * w[0] + w[0] ** 2 * w[1], 8 * w[0] - w[0] ** 2 * w[1]]

    exact = solve_ivp(rates, (0, 20), [1, 1], "LSODA", rtol=1e-10, atol=1e-12).y[:, -1]
    model = brusselator.with_parameters(b=8)
    run = tb.simulate(model, tb.Grid((4,)), t_end=20, initial={"u": 1, "v": 1}, tolerance=1e-7)
    assert [run["u"][-1, 0], run["v"][-1, 0]] == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("spacing", [1, 0.01])
def test_steps_grow_long_once_nothing_changes(spacing):
    run = tb.simulate(fisher, tb.Grid((100,), spacing), t_end=300)
    np.testing.assert_allclose(run["u"][-1], 1, atol=1e-9)
    assert run.steps < 2000  # Euler needs 600 at a spacing of 1, and 6,000,000 at 0.01


def test_decay_to_zero():
    grid, model = tb.Grid((50,)), scalar.with_parameters(a=-1)
    initial = tb.perturb({"u": 1}, grid, amplitude=0.5)
    run = tb.simulate(model, grid, t_end=2000, save_at=[20], initial=initial)
    assert run["u"][1].mean() / run["u"][0].mean() == pytest.approx(np.exp(-20), rel=0.01)
    assert 0 <= run["u"][-1].min() <= run["u"][-1].max() < 1e-20
    assert run.steps < 5000


def test_one_species_dies_out_beside_another():
    grid, model = tb.Grid((50,), 0.2), linear.with_parameters(d=-1)
    initial = tb.perturb({"u": 1, "v": 1}, grid, amplitude=0.5)
    run = tb.simulate(model, grid, t_end=500, initial=initial)
    assert 0 <= run["v"][-1].min() <= run["v"][-1].max() < 1e-20
    assert run.steps < 5000  # Euler needs 25,000


@pytest.mark.parametrize("source", [0, 2])
def test_starting_from_nothing(source):
    model = scalar.with_parameters(c=source, a=-1)
    run = tb.simulate(model, tb.Grid((9,)), t_end=1, initial={"u": 0})
    assert run["u"][-1] == pytest.approx(source * (1 - np.exp(-1)), rel=1e-3)


def test_snapshots_very_close_together():
    times = [1e-13, 1, 1 + 1e-15, 1 + 1e-9]
    run = tb.simulate(fisher, tb.Grid((9,)), t_end=3, save_at=times, initial={"u": 0.1})
    assert run["u"][:, 0] == pytest.approx(1 / (1 + 9 * np.exp(-run.times)), rel=1e-3)
