import base64
import io
import json
import re

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageSequence

import turingbook as tb

DECAY = tb.Model({"u": "-u/10 + laplace(u)/1000"})


def decay(shape, start, frames=10):
    times = np.linspace(0, 1, frames + 1)
    return tb.simulate(DECAY, tb.Grid(shape), t_end=1, dt=0.1, initial={"u": start}, save_at=times)


def contents(run):
    html = tb.plot.animate(run, "u", alt="Decay")._repr_html_()
    return html, json.loads(re.search('application/json">(.*?)</script>', html)[1])


def test_frames_have_the_colours_and_orientation_of_a_snapshot():
    run = decay((160, 130), lambda x, y: x + 2 * y)
    _, data = contents(run)
    assert data["labels"] == [f"u at t = {time:g}" for time in run.times]
    for frame, field in zip(data["frames"], run["u"], strict=True):
        image = np.asarray(Image.open(io.BytesIO(base64.b64decode(frame.partition(",")[2]))))
        scaled = (field.T[::-1] - run["u"].min()) / np.ptp(run["u"])
        assert np.abs(image - 255 * mpl.colormaps["viridis"](scaled)[..., :3]).mean() < 3


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "frames"), [((300, 260), 60), ((5000,), 400)])
@pytest.mark.exhaustive
def test_even_noise_stays_small_and_keeps_both_ends(shape, frames):
    html, data = contents(decay(shape, np.random.default_rng(0).random(shape), frames))
    assert len(html.encode()) < 800_000 and len(data["frames"]) > 20
    assert (data["labels"][0], data["labels"][-1]) == ("u at t = 0", "u at t = 1")


def test_a_narrow_peak_survives_in_a_long_profile():
    _, data = contents(decay((9000,), lambda x: x == 4321.5))
    heights = np.cumsum([int(n) for n in re.findall(r" (-?\d+)", data["frames"][0])])
    assert np.ptp(heights) > 900
    assert heights.argmin() / len(heights) == pytest.approx(4321 / 9000, abs=0.002)


@pytest.mark.parametrize("fps", [0.3, 12, 30, 49, 50, 60, 144])
def test_a_gif_plays_at_the_speed_asked_for(tmp_path, fps):
    film = tb.plot.animate(decay((5,), 1, frames=11), "u")
    film.save(tmp_path / "film.gif", fps=fps, figsize=(2, 2), dpi=50)
    with Image.open(tmp_path / "film.gif") as gif:
        delays = [frame.info["duration"] for frame in ImageSequence.Iterator(gif)]
    assert sum(delays) == pytest.approx(1000 * 12 / fps, abs=5)
    assert min(delays) >= 20 and np.ptp(delays) <= 10
    assert len(delays) == 12 or (fps > 50 and len(delays) == sum(delays) // 20)


@pytest.mark.parametrize(
    ("shape", "settings"),
    [
        ((30,), {}),
        ((30, 20), {}),
        ((30, 20), {"xtick.direction": "in", "axes.titlelocation": "left"}),
    ],
)
def test_a_gifs_last_frame_is_the_snapshot(tmp_path, monkeypatch, shape, settings):
    for key, value in settings.items():
        monkeypatch.setitem(mpl.rcParams, key, value)
    run = decay(shape, lambda x, *_: 1 + np.sin(x / 3), frames=2)
    limits = {"vmin": 0, "vmax": 2}
    tb.plot.animate(run, "u", **limits).save(tmp_path / "film.gif", figsize=(3, 2), dpi=80)
    with Image.open(tmp_path / "film.gif") as gif:
        gif.seek(2)
        frame = np.asarray(gif.convert("RGB"), int)
    canvas = FigureCanvasAgg(Figure(figsize=(3, 2), dpi=80, layout="constrained"))
    tb.plot.snapshot(run, "u", ax=canvas.figure.add_subplot(), **limits)
    canvas.draw()
    assert np.abs(frame - np.asarray(canvas.buffer_rgba())[..., :3]).max() <= 8


def test_a_fast_gif_keeps_the_first_snapshot_and_the_last(tmp_path):
    film, ends = tb.plot.animate(decay((5,), 1, frames=5), "u"), []
    for fps in (10, 100):
        film.save(tmp_path / "film.gif", fps=fps, figsize=(2, 2), dpi=50)
        with Image.open(tmp_path / "film.gif") as gif:
            frames = [np.array(frame.convert("L"), int) for frame in ImageSequence.Iterator(gif)]
        ends.append([frames[0], frames[-1]])
    assert len(frames) == 3
    np.testing.assert_allclose(*ends, atol=8)


@pytest.mark.parametrize(("fps", "words"), [(1000, "too short"), (1e-3, "cannot hold a frame")])
def test_a_speed_that_no_gif_can_have_is_refused(tmp_path, fps, words):
    with pytest.raises(ValueError, match=words):
        tb.plot.animate(decay((5,), 1), "u").save(tmp_path / "film.gif", fps=fps)
    assert not list(tmp_path.iterdir())


def test_bad_arguments_are_explained():
    with pytest.raises(ValueError, match="save_at"):
        tb.plot.animate(decay((5,), 1, frames=1), "u", alt="Decay")
    with pytest.raises(ValueError, match="Unknown species"):
        tb.plot.animate(decay((5,), 1), "v", alt="Decay")
    with pytest.raises(ValueError, match="alt"):
        tb.plot.animate(decay((5,), 1), "u", alt="")


@pytest.mark.browser
@pytest.mark.exhaustive
@pytest.mark.parametrize("shape", [(30,), (30, 20)])
def test_it_plays_pauses_and_respects_reduced_motion(open_page, tmp_path, shape):
    from playwright.sync_api import expect

    alt, path = '"><script>window.broken = 1</script>', tmp_path / "animation.html"
    animation = tb.plot.animate(decay(shape, lambda x, *_: x), "u", alt=alt)
    path.write_text(f"<meta charset=utf-8>{animation._repr_html_()}", encoding="utf-8")
    page = open_page(path)
    expect(page.locator(".tb-time")).to_contain_text("t = 0.")
    page.get_by_role("button", name="Pause animation").click()
    calm, plain = (
        open_page(path, reduced_motion="reduce"),
        open_page(path, java_script_enabled=False),
    )
    paused = page.locator(".tb-time").inner_text()
    page.wait_for_timeout(1500)
    assert page.locator(".tb-time").inner_text() == paused
    for still in (calm, plain):
        assert still.locator(".tb-time").inner_text() == "u at t = 1"
        expect(still.get_by_role("img", name=alt)).to_be_visible()
    last = calm.locator(".tb-box").inner_html()
    calm.get_by_role("slider", name="Time").fill("3")
    assert calm.locator(".tb-time").inner_text() == "u at t = 0.3"
    assert calm.locator(".tb-box").inner_html() != last
    assert calm.evaluate("window.broken") is None
