"""Time the writing of a GIF, against saving each frame and letting Pillow choose its colours."""

from __future__ import annotations

import io
import tempfile
import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image, ImageSequence

import turingbook as tb

from .timing import print_head, print_row

FRAMES = 101
DPI = 100
GRIDS = {"100 × 100 cells": (100, 100), "400 cells in a line": (400,)}


def write_plainly(run: tb.Run, path: Path) -> list[Image.Image]:
    """Draw the whole figure for each frame. Returns the frames in their true colours."""
    figure = Figure(layout="constrained")
    style = tb.plot.animate(run, "u")._style
    ax = tb.plot.snapshot(run, "u", ax=figure.add_subplot(), **style)
    frames = []
    for moment, field in zip(run.times, run["u"], strict=True):
        if ax.images:
            ax.images[0].set_data(field.T)
        else:
            ax.lines[0].set_ydata(field)
        ax.set_title(f"$t = {moment:g}$")
        file = io.BytesIO()
        figure.savefig(file, format="png", dpi=DPI, pil_kwargs={"compress_level": 0})
        figure.set_layout_engine("none")
        frames.append(Image.open(file).convert("RGB"))
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=80, loop=0)
    return frames


def colour_error(path: Path, truth: list[Image.Image]) -> float:
    """The root mean square error of a GIF's red, green and blue, which run from 0 to 255."""
    squares = []
    with Image.open(path) as gif:
        for frame, true in zip(ImageSequence.Iterator(gif), truth, strict=True):
            errors = np.asarray(frame.convert("RGB"), dtype=float) - np.asarray(true)
            squares.append(np.mean(errors**2))
    return float(np.sqrt(np.mean(squares)))


def main() -> None:
    columns = ["Run", "Writer", "CPU seconds", "MB", "Error in colour, of 255"]
    print_head(f"A GIF of {FRAMES} frames", columns)
    for name, shape in GRIDS.items():
        grid = tb.Grid(shape, 0.5)
        times = range(FRAMES)
        run = tb.simulate(tb.papers.holling_tanner, grid, t_end=times[-1], dt=0.01, save_at=times)
        with tempfile.TemporaryDirectory() as folder:
            plain, ours = Path(folder, "plain.gif"), Path(folder, "ours.gif")
            start = time.process_time()
            truth = write_plainly(run, plain)
            middle = time.process_time()
            tb.plot.animate(run, "u").save(ours, dpi=DPI)
            end = time.process_time()
            for writer, path, seconds in [
                ("plain", plain, middle - start),
                ("turingbook", ours, end - middle),
            ]:
                size = path.stat().st_size / 1e6
                error = colour_error(path, truth)
                print_row(name, writer, f"{seconds:.1f}", f"{size:.1f}", f"{error:.2f}")
