"""A figure's dark form."""

import io

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, rgb_to_hsv, to_rgb
from matplotlib.figure import Figure
from PIL import Image

import turingbook as tb
from booktools.record import colourmaps
from booktools.site.dark import darken
from booktools.site.thumbnails import SIZE, thumbnail

PAGE = (18, 18, 18)


def printed(figure, **options):
    figure.savefig(file := io.BytesIO(), format="png", dpi=100, **options)
    return Image.open(file)


@pytest.fixture
def both(monkeypatch):
    """A function that returns a figure's pixels on a light page and on a dark one."""
    monkeypatch.setattr(FigureCanvasBase, "print_figure", FigureCanvasBase.print_figure)
    colourmaps.install()

    def draw(figure, **options):
        light = printed(figure, **options)
        dark = Image.alpha_composite(Image.new("RGBA", light.size, PAGE), darken(light))
        return np.asarray(light)[..., :3], np.asarray(dark)[..., :3]

    return draw


def bare():
    figure = Figure(figsize=(1, 1))
    return figure, figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(0, 1), frame_on=False)


def contrast(first, second):
    """The contrast ratio of two colours, as the Web Content Accessibility Guidelines define it."""
    levels = np.array([first, second]) / 255
    linear = np.where(levels < 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)
    low, high = sorted(linear @ [0.2126, 0.7152, 0.0722] + 0.05)
    return high / low


SPECIES = [tb.plot.colour(tb.papers.holling_tanner, name) for name in "uv"]


@pytest.mark.parametrize("colour", ["k", "0.4", "grey", *SPECIES, "#3b5ba5", "#c0392b", "b", "r"])
def test_a_line_is_legible_and_keeps_its_hue(both, colour):
    figure, ax = bare()
    ax.axhline(0.5, color=colour, linewidth=4)
    _, dark = both(figure)
    assert tuple(dark[10, 50]) == PAGE and contrast(dark[50, 50], PAGE) > 3
    hue, saturation, _ = rgb_to_hsv(to_rgb(colour))
    assert not saturation or abs((rgb_to_hsv(dark[50, 50] / 255)[0] - hue + 0.5) % 1 - 0.5) < 0.03


@pytest.mark.parametrize("box", [None, "tight"])
@pytest.mark.parametrize("kind", ["imshow", "pcolormesh", "contourf"])
def test_a_colour_map_and_its_bar_stay_true_and_the_paper_goes(both, kind, box):
    figure = Figure(layout="constrained")
    ax = figure.add_subplot(title="A field")
    image = getattr(ax, kind)(np.arange(400.0).reshape(20, 20), cmap="magma")
    figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.05, 1)))
    light, dark = both(figure, bbox_inches=box)
    mapped = np.ptp(light, axis=-1) > 0  # all else in this figure is black, grey or white
    paper = (light == 255).all(axis=-1)
    assert mapped.mean() > 0.4 and np.array_equal(dark[mapped], light[mapped])
    assert paper.mean() > 0.05 and (dark[paper] == PAGE).all(axis=-1).mean() > 0.999


def test_what_is_drawn_over_a_field_stays_as_it_is(both):
    figure, ax = bare()
    ax.imshow([[0, 1]], extent=(0, 0.5, 0, 1), aspect="auto")
    ax.axhline(0.25, color="w", linewidth=4)
    ax.axhline(0.75, color="k", linewidth=4)
    _, dark = both(figure)
    assert (dark[75, 20] == 255).all() and (dark[25, 20] == 0).all()
    assert contrast(dark[25, 80], PAGE) > 7


def test_a_line_keeps_the_colour_that_its_bar_gives_it(both):
    figure, ax = bare()
    figure.colorbar(ScalarMappable(cmap="viridis"), cax=ax.inset_axes((0, 0, 0.1, 0.2)))
    ax.axhline(0.5, color=colormaps["viridis"](0.3), linewidth=4)
    light, dark = both(figure)
    assert np.array_equal(dark[50, 50], light[50, 50]) and tuple(dark[10, 50]) == PAGE


def test_scattered_points_keep_their_colours_under_a_figures_legend(both):
    figure, ax = bare()
    ax.scatter([0.2, 0.5], [0.2, 0.5], c=[0, 1], s=100, label="a")
    figure.legend(fontsize=4)
    light, dark = both(figure)
    assert tuple(dark[80, 20]) == tuple(light[80, 20]) == (68, 1, 84)  # where viridis begins


def test_named_regions_darken_like_their_keys(both):
    figure, ax = bare()
    ax.pcolormesh([0, 0.4, 0.8], [0, 1], [[0, 1]], cmap=ListedColormap(["#f7f7f2", "#8fcdf0"]))
    ax.axvspan(0.8, 1, color="#8fcdf0")
    _, dark = both(figure)
    assert dark[50, 20].max() < 40 and np.array_equal(dark[50, 60], dark[50, 90])


def test_marking_changes_no_pixel_and_an_unmarked_picture_has_no_dark_form(request):
    figure = Figure()
    figure.add_subplot().imshow(np.eye(9))
    plain = printed(figure, bbox_inches="tight")
    assert darken(plain) is None
    light, _ = request.getfixturevalue("both")(figure, bbox_inches="tight")
    assert np.array_equal(light, np.asarray(plain)[..., :3])


def test_a_thumbnail_is_small_and_keeps_its_colour_map_in_the_dark(both):
    figure = Figure(figsize=(8, 4))
    # The top of this colour map is white, so only the mask tells it from the background.
    figure.add_axes((0, 0, 0.5, 1)).imshow([[1.0]], cmap="grey", vmin=0, vmax=1, aspect="auto")
    figure.savefig(file := io.BytesIO(), format="png", dpi=100)
    small = Image.open(io.BytesIO(thumbnail(file.getvalue())))
    assert small.size == (SIZE[0], SIZE[0] // 2)
    dark = np.asarray(darken(small))
    assert tuple(dark[90, 90]) == (255, 255, 255, 255) and dark[90, 270, 3] == 0
