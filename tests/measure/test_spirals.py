import numpy as np
import pytest

import turingbook as tb

X, Y = tb.Grid((80, 60), spacing=0.5).coordinates
Z = X + 1j * Y


def tips(field, **options):
    found = tb.find_spirals(field.real, field.imag, centre=(0, 0), spacing=0.5, **options)
    return np.array([(tip.x, tip.y, tip.charge) for tip in found]).reshape(-1, 3)


def test_the_zeros_of_a_polynomial_with_their_charges():
    field = (Z - 8.1 - 20.3j) * np.conj(Z - 19.4 - 7.7j) * (Z - 33.9 - 15.2j)
    expected = [(8.1, 20.3, 1), (19.4, 7.7, -1), (33.9, 15.2, 1)]
    np.testing.assert_allclose(tips(field), expected, atol=0.02)


@pytest.mark.parametrize("tip", [10.25 + 10.25j, 10.25 + 10.5j, 10.5 + 10.25j, 10.5 + 10.5j])
@pytest.mark.parametrize("turn", [1, 1j, -1, -1j])
def test_a_tip_on_a_cell_or_between_two_is_found_once(tip, turn):
    np.testing.assert_allclose(tips(turn * (Z - tip)), [(tip.real, tip.imag, 1)], atol=1e-9)


@pytest.mark.parametrize("arms", [1, -1, 2, 3])
def test_the_charges_of_an_archimedean_spiral_add_up_to_its_arms(arms):
    z = Z - 20.1 - 14.8j
    found = tips(np.tanh(abs(z)) ** abs(arms) * np.exp(1j * (arms * np.angle(z) - abs(z))))
    assert found[:, 2].sum() == arms
    assert np.hypot(found[:, 0] - 20.1, found[:, 1] - 14.8).max() < 1


def test_plane_waves_targets_and_rest_have_none():
    for field in (np.exp(1j * (X + Y)), np.exp(1j * abs(Z - 20 - 15j)), 0 * Z, np.cos(X) + 0j):
        assert len(tips(field)) == 0


def test_a_stationary_pattern_with_proportional_species_has_none():
    pattern = np.cos(X) + 2 * np.cos(X / 2) * np.cos(0.866 * Y)
    assert tb.find_spirals(1 + pattern, 2 - 0.3 * pattern) == []


def test_units_and_the_default_centre():
    field = np.sin(np.pi * (X - 5.1) / 20) + 1j * np.sin(np.pi * (Y - 4.2) / 15)
    found = tb.find_spirals(3e9 + 1e9 * field.real, 1e-9 * (2 + field.imag), spacing=0.5)
    np.testing.assert_allclose([(s.x, s.y, s.charge) for s in found], tips(field), atol=1e-6)
    assert len(found) == 4


def test_a_periodic_field_has_tips_on_its_seam_and_no_net_charge():
    field = np.sin(np.pi * (X - 0.1) / 20) + 1j * np.sin(np.pi * (Y - 4.2) / 15)
    expected = [(20.1, 4.2, -1), (20.1, 19.2, 1), (0.1, 4.2, 1), (0.1, 19.2, -1)]
    np.testing.assert_allclose(tips(field, periodic=True), expected, atol=0.01)
    assert len(tips(field)) == 2


@pytest.mark.slow
def test_a_lambda_omega_spiral_keeps_its_place_and_charge():
    model = tb.Model(
        {
            "u": "u - (u^2 + v^2)*(u - 0.8*v) + laplace(u)",
            "v": "v - (u^2 + v^2)*(v + 0.8*u) + laplace(v)",
        }
    )
    initial = {"u": lambda x, y: np.tanh(x - 40), "v": lambda x, y: np.tanh(40 - y)}
    run = tb.simulate(model, tb.Grid((100, 100), 0.8), t_end=100, dt=0.02, initial=initial)
    [tip] = tb.find_spirals(run["u"][-1], run["v"][-1], centre=(0, 0), spacing=0.8)
    assert (tip.x, tip.y, tip.charge) == pytest.approx((40, 40, -1), abs=0.01)


@pytest.mark.slow
def test_a_broken_wave_in_barkleys_model_curls_into_one_spiral():
    model = tb.Model({"u": "50*u*(1 - u)*(u - (v + 0.02)/0.75) + laplace(u)", "v": "u - v"})
    initial = {"u": lambda x, y: 1.0 * (y > 20), "v": lambda x, y: 0.4 * (x < 20)}
    grid = tb.Grid((120, 120), 1 / 3)
    run = tb.simulate(model, grid, t_end=20, dt=0.005, initial=initial, save_at=[10, 15])
    assert len(run.times) == 4
    for u, v in zip(run["u"][1:], run["v"][1:], strict=True):
        [tip] = tb.find_spirals(u, v, centre=(0.5, 0.35), spacing=grid.spacing)
        assert tip.charge == 1
        assert np.hypot(tip.x - 20, tip.y - 20) < 6


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((X, Y.T), {}, "one shape"),
        ((X[0], Y[0]), {}, "2D array"),
        ((X, Y * np.nan), {}, "v is not finite"),
        ((X, Y), {"centre": {"u": 1, "v": 2}}, "centre must be two"),
        ((X, Y), {"centre": (1, np.nan)}, "centre must be two"),
        ((X, Y), {"spacing": -1}, "spacing"),
    ],
)
def test_bad_input_is_refused(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        tb.find_spirals(*arguments, **options)
