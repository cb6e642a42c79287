"""Habitats against closed forms, and the orders of convergence that the numerics page states."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jn_zeros

import turingbook as tb
from turingbook.steppers.rkc_stages import coefficients
from turingbook.steppers.sampling import sample
from turingbook.steppers.step_size import drift_step

RARE = tb.Model({"u": "r*u + D*laplace(u)"}, {"r": 0.5, "D": 2})
RIVER = tb.Model({"u": "r*u + D*laplace(u) - d_dx(c*u)"}, {"r": 1, "D": 1, "c": 1})
HOSTILE = {"value": 0}


def order(cells, errors):
    return -np.polyfit(np.log(cells), np.log(np.abs(errors)), 1)[0]


def growth(model, grid, t_end):
    """The slowest mode's growth rate, from its factor for each Euler step, 1 + dt * rate."""
    dt = t_end / np.ceil(t_end * 10 * model.parameters["D"] / grid.spacing**2)
    run = tb.simulate(model, grid, t_end=2 * t_end, dt=dt, save_at=[t_end], initial={"u": 1})
    before, after = np.nansum(run["u"][1:].reshape(2, -1), axis=1)
    return np.expm1(np.log(after / before) * dt / t_end) / dt


def test_the_smallest_patch_on_a_line_is_found_at_second_order():
    def critical(cells):
        return brentq(lambda L: growth(RARE, tb.Grid((cells,), L / cells, HOSTILE), 12), 5, 8)

    cells = [10, 20, 40]
    errors = [critical(n) / (np.pi * np.sqrt(2 / 0.5)) - 1 for n in cells]
    assert abs(errors[-1]) < 3e-4 and order(cells, errors) == pytest.approx(2, abs=0.02)


def test_the_smallest_disc_is_found_at_first_order_or_better():
    radius, cells, errors = jn_zeros(0, 1)[0] * np.sqrt(2 / 0.5), [16, 32, 64, 128], []
    for n in cells:
        disc = tb.Grid(
            (n, n), 2 * radius / n, HOSTILE, lambda x, y: np.hypot(x - radius, y - radius) < radius
        )
        errors.append(growth(RARE, disc, 6) / 0.5)
    # The error from a staircase boundary is erratic, so we bound it and do not fit an order.
    assert np.all(np.abs(errors) < 0.5 / np.array(cells))


@pytest.mark.parametrize("upstream", [HOSTILE, "no-flux"], ids=["hostile", "closed"])
def test_the_current_that_washes_a_population_out(upstream):
    length = 8

    def mismatch(c):
        """Zero if exp(cx/2) sin(k(L - x)) meets the upstream condition without growing."""
        k = np.sqrt(1 - c**2 / 4)
        return k * length - np.pi + (0 if upstream == HOSTILE else np.arctan2(2 * k, c))

    def critical(cells):
        grid = tb.Grid((cells,), length / cells, {"x-": upstream, "x+": HOSTILE})
        return brentq(lambda c: growth(RIVER.with_parameters(c=c), grid, 40), 1.5, 2, xtol=1e-8)

    cells = [20, 40, 80]
    errors = [critical(n) - brentq(mismatch, 1, 1.99) for n in cells]
    assert abs(errors[-1]) < 2e-3 and order(cells, errors) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("diffusion", "expected"), [(0, 1), (0.2, 2)])
def test_drift_is_first_order_alone_and_second_order_with_diffusion(diffusion, expected):
    model, cells, errors = RIVER.with_parameters(r=0, D=diffusion, c=-1), [50, 100, 200], []
    for n in cells:
        grid = tb.Grid((n,), 2 * np.pi / n, "periodic")
        run = tb.simulate(model, grid, t_end=1, tolerance=1e-9, refine=False, initial={"u": np.sin})
        errors.append(np.abs(run["u"][-1] - np.exp(-diffusion) * np.sin(grid.axes[0] + 1)).max())
    assert order(cells, errors) == pytest.approx(expected, abs=0.03)


def test_water_enters_at_a_wall_and_leaves_at_the_other_without_diffusing():
    model = RIVER.with_parameters(r=0, D=0, c=2)
    grid = tb.Grid((20,), 0.5, {"x-": {"value": 3}, "x+": HOSTILE})
    # At the limit of dt, upwinding moves each cell's content exactly one cell on.
    run = tb.simulate(model, grid, t_end=9, dt=0.25, save_at=[2], initial={"u": 0})
    np.testing.assert_allclose(run["u"][1:], [[3] * 8 + [0] * 12, [3] * 20], atol=1e-14)


def test_a_shock_has_the_speed_that_conservation_dictates():
    model, grid = tb.Model({"u": "-d_dx(u^2/2)"}), tb.Grid((400,), 0.1, {"x-": {"value": 3}})
    run = tb.simulate(model, grid, t_end=20, save_at=[10, 15], initial={"u": 0})
    assert tb.front_speed(run, "u") == pytest.approx(1.5, rel=2e-3) and run["u"].min() >= 0


def test_species_that_carry_each_other_make_waves_both_ways():
    model = tb.Model({"u": "d_dx(v)/100", "v": "400*d_dx(u)"}, signed=True)
    cells, errors = [100, 200, 400], []
    for n in cells:
        grid = tb.Grid((n,), 2 * np.pi / n, "periodic")
        run = tb.simulate(model, grid, t_end=1, refine=False, initial={"u": np.sin, "v": 0})
        errors.append(np.abs(run["u"][-1] - np.cos(2) * np.sin(grid.axes[0])).max())
    assert errors[-1] < 0.01 and order(cells, errors) == pytest.approx(1, abs=0.05)
    coarse = tb.Grid((10,), np.pi / 5, "periodic")
    run = tb.simulate(model, coarse, t_end=1, initial={"u": np.sin, "v": 0})
    np.testing.assert_allclose(run["u"][-1], np.cos(2) * np.sin(coarse.axes[0]), atol=0.004)


@pytest.mark.parametrize(
    "term",
    ["divergence((1 + x)*gradient(u))", "(1 + x)*laplace(u) + d_dx(u)", "laplace(exp(2*u)) - 2"],
)
def test_values_on_walls_and_varying_coefficients_are_second_order(term):
    cells, errors = [10, 20, 40], []
    for n in cells:
        grid = tb.Grid((n,), 1 / n, {"x-": HOSTILE, "x+": {"value": np.log(2)}})
        run = tb.simulate(tb.Model({"u": term}), grid, t_end=4, refine=False, initial={"u": 0.5})
        errors.append(np.abs(run["u"][-1] - np.log(1 + grid.axes[0])).max())
    assert errors[-1] < 1e-4 and order(cells, errors) > 1.85


def test_a_wall_that_holds_only_one_of_two_crossed_species_is_first_order():
    model = tb.Model({"u": "laplace(u + v/2) + 1", "v": "laplace(u/2 + v)"}, signed=True)
    cells, errors = [10, 20, 40], []
    for n in cells:
        grid = tb.Grid((n,), 1 / n, {"value": {"u": 0}})
        run = tb.simulate(model, grid, t_end=6, refine=False, initial={"u": 0, "v": 1})
        (x,) = grid.axes
        errors.append(np.abs(run["u"][-1] - x * (1 - x) / 1.5).max())
    assert order(cells, errors) == pytest.approx(1, abs=0.15)
    run = tb.simulate(model, grid, t_end=6, initial={"u": 0, "v": 1})
    np.testing.assert_allclose(run["u"][-1], x * (1 - x) / 1.5, atol=0.01 / 6)


@pytest.mark.parametrize(
    ("option", "values", "expected"),
    [("dt", [4e-3, 2e-3, 1e-3], 1), ("tolerance", [1e-6, 1e-9, 1e-12], 2)],
)
def test_seasons_keep_each_methods_order(option, values, expected):
    model, grid = (
        tb.Model({"u": "cos(3*t)*u + (1 + sin(t))*laplace(u)"}),
        tb.Grid((20,), np.pi / 20),
    )
    (x,), q = grid.axes, (2 * np.sin(grid.spacing / 2) / grid.spacing) ** 2
    exact = np.exp(np.sin(6) / 3) * (2 + np.cos(x) * np.exp(-q * (3 - np.cos(2))))
    settings = {"t_end": 2, "refine": False, "initial": {"u": 2 + np.cos(x)}}
    runs = [tb.simulate(model, grid, **settings, **{option: v}) for v in values]
    errors = [np.abs(run["u"][-1] - exact).max() for run in runs]
    assert order([run.steps for run in runs], errors) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize(
    ("source", "total"),
    [
        ("heaviside(t - 700)*heaviside(700.01 - t)", 0.01),
        ("heaviside(t - 700) - heaviside(t - 701)", 1),
        ("exp(-100*(t - 700)^2)", np.sqrt(np.pi) / 10),
        ("max(0, 1 - abs(t - 700))", 1),
        ("heaviside(t)*heaviside(1000 - t)", 1000),
        ("heaviside(sin(pi*t/50) - 0.999)", 1000 * np.arccos(0.999) / np.pi),
    ],
)
def test_an_adaptive_step_does_not_pass_over_a_pulse(source, total, level):
    model, grid = tb.Model({"u": f"x*({source})"}), tb.Grid((4,))
    run = tb.simulate(model, grid, t_end=1000, initial={"u": level})
    np.testing.assert_allclose(run["u"][-1] - level, total * grid.axes[0], rtol=1e-3)
    # A run from zero takes more steps, because the rise is resolved from 1e-150 upwards.
    assert run.steps < (3000 if level else 15_000)


@pytest.mark.parametrize("peclet", [0.01, 0.1, 0.2, 0.25, 0.3, 0.5, 1, 2])
def test_the_adaptive_methods_bound_on_drift_is_stable(peclet):
    """The spacing and the speed of drift are 1. The stages use the method's own coefficients."""
    angles, diffusion = np.linspace(0, np.pi, 4001), 1 / peclet
    cells = sample(RIVER.with_parameters(D=diffusion), tb.Grid((1,)), np.ones((1, 1)), 0)
    for step in drift_step(cells) * np.linspace(0.1, 1.05, 30):
        z = step * (2 * diffusion * (np.cos(angles) - 1) - 1j * np.sin(angles))
        count = max(2, 1 + int(np.sqrt(1 + 1.54 * step * 1.15 * 4 * diffusion)))
        y = [np.ones_like(z), z, 0 * z, 0 * z]
        for source, older, target, mu, nu, rate, gamma, _ in coefficients(count)[1:-1]:
            a, b = y[int(source)], y[int(older)]
            y[int(target)] = 1 + mu * (a - 1) + nu * (b - 1) + rate * z * a + gamma * y[1]
        assert np.abs(y[2 + count % 2]).max() <= 1 + 1e-10


KLAUSMEIER = tb.Model(
    {"w": "a - w - w*n^2 + d_dx(v*w)", "n": "w*n^2 - m*n + laplace(n)"},
    {"a": 1.2, "m": 0.45, "v": 182.5},
)


def test_linearise_gives_the_growth_and_speed_of_a_simulated_wave():
    linear, k = tb.linearise(KLAUSMEIER), 0.3
    assert linear.regime == "wave" and linear.band[0] < k < linear.band[1]
    assert linear.growth_rate(linear.band) == pytest.approx([0, 0], abs=1e-10)
    assert tb.linearise(KLAUSMEIER.with_parameters(v=1)).regime == "stable"
    rates = []
    for n in (100, 200):
        grid = tb.Grid((n,), 2 * np.pi / k / n, "periodic")
        wave = np.exp(1j * k * grid.axes[0])
        start = {"w": linear.state["w"], "n": linear.state["n"] + 1e-8 * wave.real}
        run = tb.simulate(KLAUSMEIER, grid, t_end=3, dt=0.02 / n, save_at=[2], initial=start)
        before, after = (run["n"][1:] - linear.state["n"]) @ wave.conj()
        rates.append(np.log(after / before))
    rate = 2 * rates[1] - rates[0]  # the first-order error cancels
    assert rate.real == pytest.approx(linear.growth_rate(k), rel=2e-3)
    assert -rate.imag / k == pytest.approx(linear.wave_speed(k), rel=2e-3) and rate.imag < 0


def test_a_current_that_carries_all_alike_only_moves_a_pattern():
    still = tb.papers.holling_tanner
    carried = {name: f"{text} - 3*d_dx({name})" for name, text in still.equations.items()}
    before, after = tb.linearise(still), tb.linearise(tb.Model(carried, still.parameters))
    assert after.band == pytest.approx(before.band) and after.regime == "wave"
    assert after.wave_speed(after.fastest_wavenumber) == pytest.approx(3)
    assert before.wave_speed(before.fastest_wavenumber) == 0
    with pytest.raises(ValueError, match="k > 0"):
        after.wave_speed([0, 1])
