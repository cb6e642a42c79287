import matplotlib
import numpy as np
import pytest

import turingbook as tb
from tests.textbook import brusselator

matplotlib.use("Agg")
import matplotlib.pyplot as plt

STILL = tb.Model({"u": "0", "v": "0"})


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def still_run(shape, **settings):
    initial = {"u": lambda x, *y: x, "v": 1.0}
    return tb.simulate(STILL, tb.Grid(shape, 0.5), t_end=4, dt=1, initial=initial, **settings)


def test_x_runs_across_in_the_models_units_and_each_species_has_its_colours():
    run = still_run((6, 4))
    (image,) = tb.plot.snapshot(run, "u").images
    assert list(image.get_extent()) == [0, 3, 0, 2]
    np.testing.assert_array_equal(image.get_array(), np.tile(np.arange(0.25, 3, 0.5), (4, 1)))
    assert image.colorbar is not None
    assert image.cmap.name != tb.plot.snapshot(run, "v").images[0].cmap.name


def test_a_time_that_was_not_saved_is_refused():
    with pytest.raises(ValueError, match="nearest is at 4"):
        tb.plot.snapshot(still_run((6, 4)), "u", time=3)


def test_snapshots_letters_its_panels():
    panels = tb.plot.snapshots(still_run((6,), save_at=[2]), "u")
    assert [ax.get_title() for ax in panels] == ["(a) $t = 0$", "(b) $t = 2$", "(c) $t = 4$"]


@pytest.mark.parametrize("save_at", [[1, 2, 3], [1]])
def test_space_time_spans_the_run_however_it_was_sampled(save_at):
    ax = tb.plot.space_time(still_run((6,), save_at=save_at), "u")
    assert (ax.get_xlim(), ax.get_ylim()) == ((0, 3), (0, 4))


def test_space_time_needs_a_line():
    with pytest.raises(ValueError, match="one-dimensional"):
        tb.plot.space_time(still_run((6, 4), save_at=[1, 2]), "u")


def test_the_dispersion_curve_is_positive_on_the_closed_form_band():
    k, rate = tb.plot.dispersion(brusselator.with_parameters(b=4, dv=10)).lines[0].get_data()
    np.testing.assert_array_equal(rate > 0, 10 * k**4 - 26 * k**2 + 4 < 0)


def test_a_lotka_volterra_orbit_keeps_its_invariant():
    model = tb.Model({"u": "u*(1 - v)", "v": "v*(u - 1)"})
    ax = tb.plot.phase_portrait(model, starts=[(2, 1)], t_end=20)
    u, v = max((line.get_data() for line in ax.lines), key=lambda xy: len(xy[0]))
    assert np.ptp(u) > 1
    assert np.ptp(u - np.log(u) + v - np.log(v)) < 1e-5


def test_round_off_is_not_drawn_as_a_pattern():
    grid = tb.Grid((6, 4))
    initial = tb.perturb({"u": 2, "v": 1}, grid, amplitude=1e-14)
    (image,) = tb.plot.snapshot(
        tb.simulate(STILL, grid, t_end=1, dt=1, initial=initial), "u"
    ).images
    assert np.ptp(image.norm(image.get_array())) < 1e-6


def test_snapshots_draws_steady_states_and_marks_a_failed_run():
    model, grid = tb.Model({"u": "1 - a*u^2 + laplace(u)"}, {"a": 1}), tb.Grid((4, 3))
    with pytest.warns(RuntimeWarning, match="1 of 2 runs failed"):
        good, failed = tb.sweep(model, grid, {"a": [4, -1]}, t_end=9, initial={"u": 1})
    steady = tb.steady_state(model, grid)
    first, second, third = tb.plot.snapshots([good, failed, steady], "u")
    np.testing.assert_allclose(
        [first.images[0].get_array(), third.images[0].get_array() / 2], 0.5, rtol=1e-4
    )
    assert second.texts[0].get_text() == "the run failed" and "stable" in third.get_title()
    assert len(tb.plot.snapshots(steady, "u")) == 1
    for draw in (tb.plot.snapshot, tb.plot.snapshots, tb.plot.space_time):
        with pytest.raises(ValueError, match=r"This run failed. .* in \.error\.run"):
            draw(failed, "u")
    with pytest.raises(TypeError, match=r"got SimulationError. The snapshots .* \.run"):
        tb.plot.snapshots(failed.error, "u")


def test_a_slow_equilibrium_is_still_drawn_as_stable():
    model = tb.Model({"u": "1e-12*(1 - u)", "v": "1e-12*(u - v)"})
    (dot,) = (line for line in tb.plot.phase_portrait(model).lines if line.get_marker() == "o")
    assert dot.get_markerfacecolor() == "k"


def colour_bars(panels):
    return [ax.images[0].colorbar for ax in panels if ax.images[0].colorbar]


@pytest.mark.parametrize("columns", [2, 4])
def test_panels_on_one_scale_have_one_colour_bar(columns):
    model = tb.Model({"u": "1"})
    start = {"u": lambda x, y: x}
    run = tb.simulate(model, tb.Grid((6, 4)), t_end=3, dt=1, initial=start, save_at=[1, 2])
    assert len(colour_bars(tb.plot.snapshots(run, "u", columns=columns, vmin=0))) == 4
    for options, limits in [
        ({"vmin": 0, "vmax": 20}, (0, 20)),
        ({"shared_scale": True}, (0.5, 8.5)),
        ({"shared_scale": True, "vmin": 0}, (0, 8.5)),
        ({"norm": matplotlib.colors.LogNorm(0.1, 10)}, (0.1, 10)),
    ]:
        panels = tb.plot.snapshots(run, "u", columns=columns, **options)
        assert [ax.images[0].get_clim() for ax in panels] == [limits] * 4
        assert len(colour_bars(panels)) == 1


def test_a_tall_figure_stacks_its_panels():
    panels = tb.plot.snapshots(still_run((6, 4), save_at=[2]), "u", figsize=(3.4, 7))
    assert panels[0].get_gridspec().get_geometry() == (3, 1)


def test_probes_are_drawn_against_time_and_named_by_their_place():
    run = still_run((6, 4), probes=[(0, 0), (4, 3)], probe_every=1)
    ax = tb.plot.probes(run, "u", lw=3)
    np.testing.assert_allclose(ax.lines[1].get_data(), [range(5), [2.25] * 5])
    names = [text.get_text() for text in ax.get_legend().texts]
    assert names == ["at $(0.25, 0.25)$", "at $(2.25, 1.75)$"]
    lines = tb.plot.probes(run).lines
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 4


def test_many_probes_get_a_colour_bar_and_none_an_explanation():
    run = still_run((8,), probes=range(8), probe_every=1)
    ax = tb.plot.probes(run, "u")
    assert ax.get_legend() is None and ax.child_axes[0].get_ylim() == (0, 7)
    with pytest.raises(ValueError, match="Name one"):
        tb.plot.probes(run)
    with pytest.raises(ValueError, match="no probes"):
        tb.plot.probes(still_run((8,)))
