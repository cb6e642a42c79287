"""The options that every plot takes, and films."""

import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from PIL import Image, ImageSequence

import turingbook as tb

MODEL = tb.papers.holling_tanner
FISHER = tb.Model({"u": "r*u*(1 - u) + laplace(u)"}, {"r": 1})


def front(shape, **options):
    start = {"u": lambda x, *y: x < 3}
    return tb.simulate(FISHER, tb.Grid(shape), t_end=8, save_at=range(8), initial=start, **options)


PLOTS = {
    "snapshot": lambda: (front((20, 8)), "u"),
    "snapshots": lambda: ([front((20, 8))] * 2, "u"),
    "space_time": lambda: (front((20,)), "u"),
    "probes": lambda: (front((20,), probes=[2, 9], probe_every=0.5),),
    "dispersion": lambda: (MODEL,),
    "phase_portrait": lambda: (MODEL,),
    "bifurcation_diagram": lambda: (tb.regime_map(MODEL, {"s": (1, 3), "d2": (0.1, 1)}, points=5),),
    "branches": lambda: (tb.bifurcations(FISHER, "r", (1, 2)),),
}


@pytest.mark.parametrize("name", PLOTS)
def test_every_plot_takes_titles_limits_and_a_size(name):
    options = {"title": "T", "xlabel": "X", "ylim": (1, 2), "figsize": (4, 3)}
    ax = np.ravel(getattr(tb.plot, name)(*PLOTS[name](), **options))[-1]
    assert "T" in (ax.get_title(), ax.figure.get_suptitle())
    assert (ax.get_xlabel(), ax.get_ylim(), *ax.figure.get_size_inches()) == ("X", (1, 2), 4, 3)
    plt.close(ax.figure)


@pytest.mark.parametrize("name", PLOTS)
def test_every_plot_is_fit_for_a_journals_column(name):
    ax = np.ravel(getattr(tb.plot, name)(*PLOTS[name](), figsize=(3.4, 2.8)))[-1]
    pdf = io.BytesIO()
    plt.savefig(pdf, format="pdf")
    assert b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()

    ax.figure.canvas.draw()
    drawn = ax.figure.get_tightbbox()
    assert drawn.x0 >= 0 and drawn.y0 >= 0 and drawn.x1 <= 3.4 and drawn.y1 <= 2.8
    if legend := ax.get_legend():
        box = legend.get_window_extent()
        assert box.y1 < ax.xaxis.label.get_window_extent().y0
        assert ax.bbox.width > 0.75 * ax.figure.bbox.width
    plt.close(ax.figure)


def test_only_a_figure_that_we_drew_on_changes_its_fonts(tmp_path, caplog):
    def postscript(figure):
        figure.savefig(tmp_path / "figure.eps")
        plt.close(figure)
        return (tmp_path / "figure.eps").read_bytes()

    with plt.rc_context({"ps.fonttype": 3, "pdf.fonttype": 3}):
        ours, ax = plt.subplots()
        tb.plot.dispersion(MODEL, ax=ax)
        with PdfPages(tmp_path / "pages.pdf") as pages:  # its fonts follow the global setting
            pages.savefig(ours)
        assert b"/FontFile2" not in (tmp_path / "pages.pdf").read_bytes()
        for figure in (pickle.loads(pickle.dumps(ours)), ours):
            assert b"/FontType 42" in postscript(figure)
        theirs, _ = plt.subplots()
        assert b"/FontType 3 " in postscript(theirs)
    assert "transparency" not in caplog.text


def test_a_legend_stays_on_a_page_that_has_no_layout_engine():
    figure, ax = plt.subplots(figsize=(3.4, 2.8), layout="none")
    tb.plot.phase_portrait(MODEL, ax=ax)
    box = ax.get_legend().get_window_extent()
    assert 0 <= box.y0 < box.y1 < ax.bbox.y0
    plt.close(figure)


@pytest.mark.parametrize("shape", [(20,), (20, 8)])
def test_a_film_has_every_snapshot_in_the_chosen_style(shape, tmp_path):
    film = tb.plot.animate(front(shape), "u", cmap="Reds", vmin=0, vmax=1.2)
    film.save(tmp_path / "a.gif", fps=10, figsize=(3, 2), title="Front")
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.size, gif.n_frames, gif.info["duration"]) == ((300, 200), 9, 100)
        frames = [np.asarray(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(gif)]
    red = [np.sum(frame[..., 0] > frame[..., 1] + 80) for frame in frames]
    assert red[-1] > 3 * red[0] if len(shape) == 2 else not np.array_equal(frames[0], frames[-1])


def test_a_format_that_needs_ffmpeg_says_so(tmp_path):
    with (
        plt.rc_context({"animation.ffmpeg_path": "absent"}),
        pytest.raises(ValueError, match="ffmpeg"),
    ):
        tb.plot.animate(front((20,)), "u").save(tmp_path / "a.mp4")
