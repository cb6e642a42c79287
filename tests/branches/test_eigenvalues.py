"""The sparse search for the leading eigenvalues, against all of them from LAPACK or a formula."""

import numpy as np
import pytest
from scipy import sparse

import turingbook as tb
from tests.textbook import brusselator, chemotaxis, gierer_meinhardt, schnakenberg
from turingbook.branches import eigenvalues
from turingbook.branches.discrete import Equations
from turingbook.branches.matrices import rightmost

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def no_dense_solver(monkeypatch):
    monkeypatch.setattr(eigenvalues, "_DENSE", 0)


def assert_leading(found, every, atol=1e-8):
    """``found`` are the first of ``every``, and include the first six."""
    every = np.sort(np.ravel(every) + 0j)[::-1]
    assert len(found) >= 6
    np.testing.assert_allclose(found.real, every[: len(found)].real, atol=atol)
    assert np.abs(found[:, None] - every).min(axis=1).max() < atol


PATTERNS = {
    "spots": (schnakenberg.with_parameters(d=20), tb.Grid((18, 18), 1)),
    "spikes in a long line": (gierer_meinhardt, tb.Grid((400,), 0.6)),
    "taxis": (chemotaxis.with_parameters(chi=2.2), tb.Grid((300,), 0.2)),
    "near a Hopf point": (tb.papers.rosenzweig_macarthur.with_parameters(d2=4.5), tb.Grid((300,))),
}


@pytest.mark.parametrize(("model", "grid"), PATTERNS.values(), ids=PATTERNS)
def test_a_pattern_has_the_eigenvalues_of_a_dense_solver(model, grid):
    run = tb.simulate(model, grid, t_end=2000, refine=False, seed=0)
    steady = tb.steady_state(model, grid, run.final, refine=False)
    x = np.append([*steady.fields.values()], 0)
    equations = Equations(model, grid, None, x, 1.0)
    assert np.ptp(steady[model.species[0]]) > 0.1
    assert_leading(steady.eigenvalues, np.linalg.eigvals(equations.derivatives(x)[0].toarray()))


@pytest.mark.parametrize("s", [0.47, 1, 12], ids=["hopf", "turing", "stable"])
@pytest.mark.parametrize("shape", [(40, 40), (4000,)], ids=["square", "long"])
def test_a_tight_cluster_is_resolved_and_its_double_eigenvalues_are_counted(s, shape):
    model = tb.papers.holling_tanner.with_parameters(s=s, d1=0.025 if s > 0.5 else 0.5)
    squares = [(6 * np.sin(np.pi * np.arange(n) / (2 * n))) ** 2 for n in shape]
    exact = tb.linearise(model).eigenvalues(np.sqrt(sum(np.meshgrid(*squares))).ravel())
    assert_leading(tb.steady_state(model, tb.Grid(shape, 1 / 3), refine=False).eigenvalues, exact)


def test_a_species_that_does_not_move_has_eigenvalues_that_only_round_off_tells_apart():
    """They tend to -0.1 from below as the waves get shorter."""
    model = tb.Model({"u": "1 - u - v/20 + laplace(u)", "v": "0.3*u - 0.1*v"})
    steady = tb.steady_state(model, tb.Grid((5000,), 0.002), refine=False)
    np.testing.assert_allclose(steady.eigenvalues[:6], -0.1, atol=1e-7)


def test_cells_that_are_not_coupled_repeat_each_eigenvalue():
    model = tb.Model({"u": "u - u^3", "v": "-v"}, signed=True)
    start = {"u": np.r_[0, 0, 0, np.ones(97)], "v": 0}
    steady = tb.steady_state(model, tb.Grid((100,)), start)
    assert steady.eigenvalues == pytest.approx([1, 1, 1, -1, -1, -1])


def test_past_the_limit_on_modes_the_fastest_are_given():
    grid = tb.Grid((500,), 0.4)
    steady = tb.steady_state(brusselator, grid, modes=9, refine=False)
    exact = tb.linearise(brusselator).eigenvalues(5 * np.sin(np.pi * np.arange(500) / 1000))
    assert len(steady.eigenvalues) == 10
    assert_leading(steady.eigenvalues, exact)


@pytest.mark.parametrize("seed", range(12))
def test_one_growing_oscillation_is_found_among_many_that_barely_decay(seed):
    """The matrix is made from its eigenvalues, whose frequencies span four decades."""
    random, unit = np.random.default_rng(seed), 10.0 ** (seed - 6)
    frequencies = 10 ** random.uniform(-2, 2, 200)
    growth = -frequencies * 10 ** random.uniform(-2, 1, 200)
    growth[0] = 1e-5
    blocks = [[[a, 3 * b], [-b / 3, a]] for a, b in zip(growth, frequencies, strict=True)]
    matrix = sparse.csr_array(unit * sparse.block_diag(blocks))
    bounds, wanted = rightmost.Bounds(unit, 100 * unit), rightmost.Wanted(6, 20)
    found = rightmost.Search(matrix, np.empty((0, 400)), bounds, wanted).run()
    assert_leading(found / unit, np.r_[growth + 1j * frequencies, growth - 1j * frequencies])


def test_if_the_search_fails_a_small_problem_is_solved_densely_and_a_large_one_refused(monkeypatch):
    monkeypatch.setattr(rightmost, "_MOST_FRUITLESS", 0)
    model, grid = tb.Model({"u": "1 - u + laplace(u)"}), tb.Grid((200,))
    with pytest.raises(RuntimeError, match="too many eigenvalues lie close together"):
        tb.steady_state(model, grid, refine=False)
    monkeypatch.setattr(eigenvalues, "_DENSE", 200)
    exact = -1 - (2 * np.sin(np.pi * np.arange(200) / 400)) ** 2
    assert_leading(tb.steady_state(model, grid, refine=False).eigenvalues, exact)
