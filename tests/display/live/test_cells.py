"""A panel shows the equations' behaviour on a coarse grid, or says that it cannot."""

import numpy as np
import pytest

import turingbook as tb
from tests.display.handling import words
from turingbook.display.live.markup import MESSAGES

BISTABLE = tb.Model({"u": "u*(1 - u)*(u - 0.3) + D*laplace(u)"}, {"D": 0.01})
FISHER = tb.Model({"u": "u*(1 - u) + 0.01*laplace(u)"})
LINE, STEP = tb.Grid((200,)), {"u": lambda x: 1.0 * (x < 20)}
STRIPES = tb.papers.holling_tanner


def front_speed(panel):
    player = panel._player
    player.advance(8)
    before, time = player.fields[0].mean(), player.time
    player.advance(6)
    return (player.fields[0].mean() - before) * LINE.lengths[0] / (player.time - time)


def outcome(panel):
    """The first species on the working cells, at the end of the opening preview."""
    return panel._previews.at({}).fields[0]


@pytest.mark.parametrize(
    ("model", "exact", "error"),
    [(BISTABLE, 0.4 * 0.005**0.5, 0.06), (FISHER, 0.2, 0.15)],
    ids=["pushed", "pulled"],
)
def test_a_front_narrower_than_a_cell_has_the_speed_of_the_equations(model, exact, error):
    assert front_speed(tb.explore(model, LINE, initial=STEP)) == pytest.approx(exact, rel=error)
    lattice = front_speed(tb.explore(model, LINE, initial=STEP, refine=False))
    assert lattice != pytest.approx(exact, rel=0.5)


def test_the_state_has_the_shape_of_the_grid_and_a_function_is_read_on_the_working_cells():
    panel = tb.explore(BISTABLE, LINE, initial={"u": lambda x: 1.0 * (x < 20.3)})
    assert panel.refinement > 3
    assert panel._player.fields.sum() / panel.refinement == pytest.approx(20.3, abs=0.1)
    np.testing.assert_allclose(panel.state["u"], LINE.axes[0] < 20, atol=0.3)


def test_a_wave_that_cannot_grow_on_the_grid_is_found():
    model = tb.Model(
        {
            "u": "49.75*u*(1.2 - 0.5*u - 0.4*v) + laplace(u*(0.2 + 1e-4*u + 5.6*v))",
            "v": "49.75*v*(1 - 0.38*u - 0.41*v) + laplace(v*(0.2 + 0.1*v + 0.3*u))",
        }
    )
    assert np.ptp(outcome(tb.explore(model, tb.Grid((40,))))) == pytest.approx(0.30, rel=0.1)
    assert np.ptp(outcome(tb.explore(model, tb.Grid((40,)), refine=False))) < 0.01


@pytest.mark.slow
def test_stripes_have_the_wavelength_that_fine_cells_give():
    panel = tb.explore(STRIPES, tb.Grid((30, 30)))
    fine = tb.simulate(STRIPES, tb.Grid((150, 150), 0.2), t_end=200, dt=0.008)
    expected = tb.wavelength(fine["u"][-1], 0.2)
    assert tb.wavelength(outcome(panel), 1 / panel.refinement) == pytest.approx(expected, rel=0.05)
    assert tb.classify(outcome(panel)).kind == "stripes"


def test_a_drifting_peak_keeps_its_height():
    model = tb.Model({"u": "0.01*laplace(u) - d_dx(u)"})
    start = {"u": lambda x: np.exp(-((x - 5) ** 2))}
    panel = tb.explore(model, tb.Grid((200,), 0.1, "periodic"), initial=start, speed=2)
    panel._player.advance(5)
    assert panel.state["u"].max() == pytest.approx(1.4**-0.5, rel=0.15)


@pytest.mark.parametrize(
    ("model", "grid", "initial"),
    [
        (BISTABLE.with_parameters(D=1), LINE, STEP),
        (STRIPES, tb.Grid((100,), 0.2), None),
        (tb.Model({"u": "u*(1 - u)"}), LINE, STEP),
        (tb.Model({"u": "1e-7*laplace(u) - u/9"}), LINE, STEP),
        (tb.Model({"u": "laplace(u)"}), LINE, STEP),
        (tb.Model({"u": "0.01*laplace(u) - u"}, signed=True), LINE, None),
    ],
    ids=["front", "stripes", "no movement", "too slow to see", "rough start", "fading noise"],
)
def test_a_grid_that_is_fine_enough_is_kept(model, grid, initial):
    default, plain = (tb.explore(model, grid, initial=initial, refine=r) for r in (True, False))
    assert default.refinement == 1
    np.testing.assert_array_equal(outcome(default), outcome(plain))


def test_the_cells_serve_every_preset():
    model = BISTABLE.with_parameters(D=1)
    panel = tb.explore(model, LINE, initial=STEP, presets={"Slow": {"D": 0.01}})
    assert panel.refinement == tb.explore(BISTABLE, LINE, initial=STEP).refinement


def test_too_many_cells_are_refused_with_the_scale_and_the_way_out():
    model = STRIPES.with_parameters(d1=0.025e-4, d2=1e-4)
    wanted = r"at s = 1, a growing wave of length 0\.033.* at most 262,144.*refine=False"
    with pytest.raises(ValueError, match=wanted):
        tb.explore(model, tb.Grid((20, 20)), s=(1, 2))
    assert tb.explore(model, tb.Grid((20, 20)), refine=False).refinement == 1


def test_too_much_work_is_refused():
    with pytest.raises(ValueError, match=r"cell updates.*lower speed=.*refine=False"):
        tb.explore(STRIPES, tb.Grid((100, 100)), speed=1000)


def test_refine_is_checked_and_may_be_the_name_of_a_parameter():
    with pytest.raises(ValueError, match="refine must be True or False"):
        tb.explore(BISTABLE, LINE, refine=3)
    model = tb.Model({"u": "refine*u*(1 - u)"}, {"refine": 1})
    assert "at refine = 2" in repr(tb.explore(model, LINE, {"refine": (2, 3)}))


@pytest.mark.parametrize("refine", [True, False])
def test_a_slider_that_sharpens_a_front_is_remarked_on(refine):
    model = BISTABLE.with_parameters(D=1)
    player = tb.explore(model, LINE, D=(0, 1), initial=STEP, refine=refine)._player
    for diffusivity, is_coarse in [(1, False), (0.01, refine), (1, False)]:
        player.change({"D": diffusivity})
        player.advance(2)
        assert (MESSAGES["coarse"] in player.message) == is_coarse


def test_a_slider_that_shortens_the_waves_is_remarked_on_at_once():
    panel = tb.explore(STRIPES, tb.Grid((60,), 0.3), d1=(0.001, 0.1))
    assert not panel._player.is_coarse
    panel._player.change({"d1": 0.001})
    assert "too narrow for the panel" in words(panel)


@pytest.mark.exhaustive
def test_in_a_page_the_front_moves_and_a_slider_that_pins_it_is_remarked_on(show):
    panel = show(BISTABLE, tb.Grid((40,)), D=(0, 0.01), initial=STEP, speed=200)
    panel.press("Play")
    panel.wait_until("t > 300")
    panel.press("Pause")
    time = panel.settled_time()
    points = panel.root.locator(".tb-line").get_attribute("d")[1:].split("L")
    heights = np.array([float(point.split()[1]) for point in points])
    assert 40 * np.mean(heights < 500) - 20 == pytest.approx(0.4 * 0.005**0.5 * time, rel=0.1)
    assert not panel.message.inner_text()
    panel.slide("D", 0.0002)
    panel.press("Play")
    panel.wait_until("root.querySelector('.tb-message').textContent.includes('too narrow')")


def test_in_a_page_waves_that_are_too_short_are_remarked_on_at_once(show):
    panel = show(STRIPES, tb.Grid((60,), 0.3), d1=(0.001, 0.1))
    panel.slide("d1", 0.001)
    panel.press("Reset")
    panel.wait_until("root.querySelector('.tb-message').textContent.includes('too narrow')")
