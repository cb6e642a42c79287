"""The scheme of sixth order: its order, and what it keeps from the three-point scheme."""

import numpy as np
import pytest

import turingbook as tb
from tests.fourier import Fourier
from tests.steppers.test_habitat_accuracy import order
from tests.textbook import brusselator, chemotaxis, competition, fisher, scalar
from turingbook.steppers.rkc import RungeKuttaChebyshev

pytestmark = pytest.mark.filterwarnings("error")


def advance(model, grid, fields, t_end, *, tolerance=1e-5, floor=None, threads=1):
    """The wide scheme on exactly these cells. `simulate` would refine them if they were coarse."""
    options = {"tolerance": tolerance, "floor": floor, "threads": threads, "is_wide": True}
    options["is_strict"] = True
    fields, signed = np.array(fields, dtype=float), [False] * len(fields)
    stepper = RungeKuttaChebyshev(model, grid, fields, time=0.0, signed=signed, **options)
    for _ in stepper.chunks(t_end):
        pass
    return stepper.fields.copy()


def rough(random, shape):
    """A density with jumps, empty cells, and values of every size."""
    return 10 ** random.uniform(-8, 0, shape) * (random.random(shape) < 0.7)


# The text, the same in NumPy, and the order. Drift is damped by a term of fifth order.
TERMS = [
    ("laplace(u)", lambda ring, u: ring.laplace(u), 6),
    ("laplace(u^2)", lambda ring, u: ring.laplace(u**2), 6),
    (
        "divergence((2 + sin(x))*u*gradient(u))",
        lambda ring, u: ring.spreading((2 + np.sin(ring.coordinates[0])) * u, u),
        6,
    ),
    (
        "laplace(u) - divergence(u*gradient(sin(x)))",
        lambda ring, u: ring.laplace(u) - ring.derivative(u * np.cos(ring.coordinates[0])),
        6,
    ),
    ("-d_dx(u)", lambda ring, u: -ring.derivative(u), 5),
]


@pytest.mark.parametrize(("text", "rate", "expected"), TERMS, ids=[each[0] for each in TERMS])
def test_the_order_on_a_smooth_field(text, rate, expected):
    def start(x):
        return 2 + np.sin(x + 0.3)

    ring, cells, errors = Fourier(2 * np.pi, 41), [16, 24, 36], []
    (exact,) = ring.solve(lambda t, u: rate(ring, u), [start], 0.1, "DOP853", tolerance=1e-12)
    for count in cells:
        grid = tb.Grid((count,), 2 * np.pi / count, "periodic")
        (found,) = advance(tb.Model({"u": text}), grid, [start(*grid.axes)], 0.1, tolerance=1e-12)
        errors.append(np.abs(found - ring.at(exact, *grid.axes)).mean())
    assert order(cells, errors) == pytest.approx(expected, abs=0.5)


def test_closed_walls_keep_the_order_in_a_plane():
    cells, errors = [8, 12, 18], []
    for count in cells:
        grid = tb.Grid((count, count), np.pi / count)
        x, y = grid.coordinates
        wave = np.cos(x) * np.cos(2 * y)
        (found,) = advance(scalar, grid, [2 + wave], 0.1, tolerance=1e-12)
        errors.append(np.abs(found - 2 - wave * np.exp(-5 * 0.1)).max())
    assert order(cells, errors) == pytest.approx(6, abs=0.2)


MOVERS = {
    "diffusion": scalar,
    "a porous medium": scalar.with_parameters(d=0, e=1),
    "cross-diffusion": competition.with_parameters(r=0),
    "taxis": chemotaxis.with_parameters(r=0, chi=10),
    "drift": tb.Model({"u": "-d_dx(u)"}),
}


@pytest.mark.parametrize("boundary", ["no-flux", "periodic"])
@pytest.mark.parametrize("kind", MOVERS)
def test_a_rough_density_stays_positive_and_keeps_its_total(kind, boundary):
    model, grid = MOVERS[kind], tb.Grid((40,), 0.5, boundary)
    random = np.random.default_rng(0)
    for t_end in np.geomspace(1e-3, 3, 8):
        start = rough(random, (len(model.species), 40))
        found = advance(model, grid, start, t_end)[0]
        assert found.min() >= -1e-15 and not np.array_equal(found, start[0])
        assert found.sum() == pytest.approx(start[0].sum(), rel=1e-12)


@pytest.mark.parametrize("shape", [(60,), (20, 12)], ids=str)
def test_a_share_never_exceeds_one(shape):
    grid, times = tb.Grid(shape), np.geomspace(1e-3, 5, 12)
    start = {"u": np.random.default_rng(0).random(shape) < 0.7}
    run = tb.simulate(fisher, grid, t_end=5, save_at=times, initial=start)
    assert run["u"].min() >= 0 and run["u"].max() <= 1 + 1e-12


def test_a_drifting_block_gains_no_ripples():
    grid, start = tb.Grid((100,), 0.1, "periodic"), {"u": lambda x: 1 + (abs(x - 3) < 1)}
    run = tb.simulate(MOVERS["drift"], grid, t_end=3, save_at=[0.1, 1], initial=start)
    assert run["u"].min() >= 1 - 1e-3 and run["u"].max() <= 2 + 1e-3


def test_nothing_appears_ahead_of_a_front():
    """The empty state is unstable, so round-off there would grow by e^60 and fill the habitat."""
    grid = tb.Grid((300,))
    u = tb.simulate(fisher, grid, t_end=60, initial={"u": lambda x: x < 5})["u"][-1]
    assert u.min() >= 0 and u[100] > 0.5
    # The equations' own tail is below exp(60 - (x - 5)²/240), which is 1e-20 at x = 165.
    assert u[170:].max() < 1e-20 and np.all(np.diff(u[100:]) < 0)


def test_the_cells_beyond_the_edge_of_a_porous_front_stay_empty():
    model, grid = fisher.with_parameters(d=0, e=1), tb.Grid((60,))
    u = tb.simulate(model, grid, t_end=20, initial={"u": lambda x: x < 5})["u"][-1]
    # The edge has speed 1.
    assert u[20] > 0.5 and u[28:].max() < 1e-100


@pytest.mark.parametrize("boundary", ["no-flux", "periodic"])
def test_threads_do_not_change_a_bit(boundary):
    grid = tb.Grid((23, 17), 3, boundary)
    start = {"u": lambda x, y: 2 + np.sin(x) * np.cos(y), "v": 1.75}
    one, *others = (
        tb.simulate(brusselator, grid, t_end=1, initial=start, threads=count) for count in (1, 2, 5)
    )
    assert one.refinement > 1
    for run in others:
        assert (run.refinement, run.steps) == (one.refinement, one.steps)
        np.testing.assert_array_equal(run["u"], one["u"])


@pytest.mark.parametrize("boundary", ["no-flux", "periodic"])
@pytest.mark.parametrize(
    "kind", ["diffusion", pytest.param("taxis", marks=pytest.mark.exhaustive), "cross-diffusion"]
)
def test_holes_anywhere_let_nothing_in_or_out(kind, boundary):
    model, random = MOVERS[kind], np.random.default_rng(0)
    for _ in range(10):
        grid = tb.Grid((12, 11), 0.5, boundary, random.random((12, 11)) < 0.93)
        start = np.where(grid.inside, random.uniform(0.5, 1, (len(model.species), 12, 11)), np.nan)
        found = advance(model, grid, start, 0.1)[0]
        assert np.nansum(found) == pytest.approx(np.nansum(start[0]), rel=1e-12)
