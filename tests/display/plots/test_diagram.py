import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import turingbook as tb

BRUSSELATOR = tb.Model(
    {"u": "alpha - (b + 1)*u + u^2*v + laplace(u)", "v": "b*u - u^2*v + 8*laplace(v)"},
    {"alpha": 2, "b": 3},
)
RANGES = {"alpha": (0, 3), "b": (0.5, 9)}
NAMES = {
    "stable": "stable",
    "Turing": "turing",
    "Hopf": "hopf",
    "Turing\N{EN DASH}Hopf": "turing-hopf",
    "unstable": "unstable",
}


@pytest.fixture(scope="module")
def diagram():
    return tb.regime_map(BRUSSELATOR, RANGES, points=41)


@pytest.fixture
def ax():
    return FigureCanvasAgg(Figure(figsize=(7, 5), dpi=200)).figure.add_subplot()


def test_every_visible_region_is_named_once_and_in_its_place(diagram, ax):
    assert tb.plot.bifurcation_diagram(diagram, ax=ax) is ax
    for text in ax.texts:
        model = BRUSSELATOR.with_parameters(dict(zip(RANGES, text.get_position(), strict=True)))
        assert tb.linearise(model).regime == NAMES[text.get_text()]
    named = [text.get_text() for text in (*ax.texts, *ax.get_legend().texts)]
    assert len(ax.texts) >= 3
    assert "no equilibrium" in diagram.regimes  # but only on the line alpha = 0
    assert sorted(named) == sorted([*NAMES, "Turing curve", "Hopf curve", "Turing–Hopf point"])


def test_the_axes_and_curves_are_the_models(diagram, ax):
    tb.plot.bifurcation_diagram(diagram, ax=ax, legend=False)
    assert (ax.get_xlabel(), ax.get_xlim(), ax.get_ylim()) == (r"$\alpha$", (0, 3), (0.5, 9))
    assert ax.get_legend() is None
    a, b = next(line for line in ax.lines if line.get_label() == "Hopf curve").get_data()
    np.testing.assert_allclose(b, 1 + a**2, atol=1e-5)


def test_colours_change_at_the_true_border_and_not_at_the_lattice(diagram, ax):
    tb.plot.bifurcation_diagram(diagram, ax=ax)
    for artist in (*ax.lines, *ax.texts):
        artist.set_visible(False)
    ax.figure.canvas.draw()
    picture = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    a = np.linspace(1.5, 2.9, 100)
    colours = []
    for offset in (-0.04, 0.04):  # a fifth of the lattice's spacing
        pixels = ax.transData.transform(np.column_stack([a, (1 + a / 8**0.5) ** 2 + offset]))
        colours.append({tuple(picture[row, column]) for column, row in pixels.astype(int)})
    assert len(colours[0]) == len(colours[1]) == 1
    assert colours[0] != colours[1]


def test_a_model_with_ranges_is_mapped_first(ax):
    model = tb.Model({"u": "u*(a - b - u) + laplace(u)"}, {"a": 1, "b": 0})
    tb.plot.bifurcation_diagram(model, {"a": (0, 1), "b": (0, 1)}, ax=ax)
    places = {text.get_text(): text.get_position() for text in ax.texts}
    assert np.subtract(*places["stable"]) > 0 > np.subtract(*places["no positive\nequilibrium"])
    assert [text.get_text() for text in ax.get_legend().texts] == ["transcritical curve"]


def test_ranges_go_with_a_model_only(diagram):
    with pytest.raises(ValueError, match="leave ranges out"):
        tb.plot.bifurcation_diagram(diagram, RANGES)
    with pytest.raises(ValueError, match="two parameters"):
        tb.plot.bifurcation_diagram(BRUSSELATOR)


def test_a_region_of_centres_is_named_neutral(ax):
    model = tb.Model({"u": "a*u - u*v", "v": "u*v - b*v"}, {"a": 1, "b": 1})
    tb.plot.bifurcation_diagram(tb.regime_map(model, {"a": (1, 2), "b": (1, 2)}, points=11), ax=ax)
    assert [text.get_text() for text in ax.texts] == ["neutral"]


def test_a_diagram_of_one_parameter_is_drawn_as_its_branches(ax):
    found = tb.bifurcations(tb.Model({"u": "a - u^2"}, {"a": 1}), "a", (-1, 1))
    tb.plot.bifurcation_diagram(found, ax=ax, legend=False)
    a, u = np.vstack([line.get_xydata() for line in ax.lines]).T
    assert a == pytest.approx(u**2, abs=1e-6) and u.max() == pytest.approx(1)
    assert ax.get_legend() is None
    with pytest.raises(ValueError, match="A Diagram has its ranges"):
        tb.plot.bifurcation_diagram(found, RANGES)
