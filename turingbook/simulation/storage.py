"""Saved runs: a NumPy ``.npz`` archive with JSON metadata and no pickles.

The format is described in the book's reference. A change to it needs a new version number, a
migration here, and a small file of the new version beside the old ones in the tests.
"""

import json
import os
import re
from collections.abc import Collection
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.npyio import NpzFile

from ..equations.equation_numbers import equation_number
from ..equations.names import FUNCTIONS, canonical_name
from ..equations.powers_of_ten import flat_powers
from ..files import replacing
from ..grids.conditions import conditions_of
from ..grids.grid import Grid, inhabited
from ..grids.refinement import Refinement
from ..model import Model
from ..symbolic.system import Array
from .run import Run, Settings
from .series import Series, read_probes
from .settings import read_settings
from .working import MOST_REFINEMENT, is_refined

FORMAT = "turingbook-run"
VERSION = 5

#: What JSON holds of a run. The book's reference lists the keys.
Metadata = dict[str, Any]

_NAME_BEFORE_BRACKET = re.compile(r"[^\W\d]\w*(?=\s*\()")


def save(run: Run, path: str | os.PathLike[str]) -> None:
    arrays: dict[str, Any] = {"times": run.times, "fields": run._fields}
    if run.grid.inside is not None:
        arrays["inside"] = run.grid.inside
    if run.series is not None:
        arrays["series"] = run.series._values
    if run._working is not None:
        arrays["working"] = run._working
    if run._totals is not None:
        arrays["totals"] = run._totals
    metadata = json.dumps(metadata_of(run))
    with replacing(path, "run") as temporary, open(temporary, "wb") as file:
        np.savez(file, metadata=metadata, **arrays)


def metadata_of(run: Run) -> Metadata:
    """All of a run but its arrays, in a form that JSON can hold."""
    metadata: Metadata = {
        "format": FORMAT,
        "version": VERSION,
        "equations": list(run.model.equations.items()),
        "parameters": list(run.model.parameters.items()),
        "grid": {name: getattr(run.grid, name) for name in ("shape", "spacing", "boundary")},
        "settings": asdict(run.settings),
        "refinement": run.refinement,
        "steps": run.steps,
        "clipped": run.clipped,
        "negative": run.negative,
    }
    if run.model.signed:
        metadata["signed"] = run.model.signed
    if run.series is not None:
        metadata["probes"] = {"cells": run.series.cells, "every": run.series.every}
    return metadata


def load(path: str | os.PathLike[str]) -> Run:
    """Read a run that was written by `Run.save`.

    Nothing in the file is run as code. Files from earlier releases can be read too.

    Parameters
    ----------
    path : str or path
        The file to read.

    Returns
    -------
    Run
        The run, with its model, grid and settings. `Run.resume` can continue it.

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    ValueError
        If the file is damaged, is not a saved run, or has a newer format than this release reads.
        The message names the file.

    Examples
    --------
    >>> import tempfile
    >>> logistic = tb.Model({"u": "u*(1 - u) + laplace(u)"})
    >>> run = tb.simulate(logistic, tb.Grid((50,)), t_end=2, initial={"u": 0.5})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run.save(f"{folder}/logistic.npz")
    ...     tb.load(f"{folder}/logistic.npz")
    <Run of u on 50 cells: 2 snapshots to t = 2>
    """
    with open(Path(path).expanduser(), "rb") as file:
        try:
            if file.read(2) != b"PK":
                raise ValueError("it is not an .npz archive")
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                return _read(archive)
        # A damaged archive can fail in zipfile, zlib, json or NumPy, each in its own way.
        except Exception as error:
            raise ValueError(f"Cannot read {path} as a turingbook run: {error}") from error


def _read(archive: NpzFile) -> Run:
    metadata = _read_metadata(archive)
    equations = dict(metadata["equations"])
    parameters = dict(metadata["parameters"])
    declared = {canonical_name(name) for name in [*equations, *parameters]}
    model = Model(_respelt(equations, declared), parameters, signed=metadata.get("signed", ()))
    grid = Grid(**_respelt(metadata["grid"], declared), inside=archive.get("inside"))
    conditions_of(model, grid)  # raises if the walls do not suit the model

    times = _read_times(archive)
    fields = _read_fields(archive, model, grid, times)
    series = _read_series(archive, metadata, model, grid, times[-1])
    # Before version 5 no run chose its own cells, and the file did not say so.
    settings = read_settings(**({"refine": False} | metadata["settings"]))
    steps = int(metadata["steps"])
    refinement = _read_refinement(metadata, settings)
    working = _read_working(archive, Refinement.of(model, grid, refinement), len(model.species))
    clipped = {name: float(amount) for name, amount in metadata["clipped"].items()}
    negative = {name: float(when) for name, when in metadata["negative"].items()}
    run = Run(model, grid, settings, times, fields, steps, clipped, negative, series, refinement)
    return replace(run, _working=working, _totals=_read_totals(archive, run))


def _read_metadata(archive: NpzFile) -> Metadata:
    metadata = None
    if "metadata" in archive:
        metadata = json.loads(archive["metadata"].item())
    if not isinstance(metadata, dict) or metadata.get("format") != FORMAT:
        raise ValueError("it has no turingbook metadata")
    if metadata["version"] not in range(1, VERSION + 1):
        raise ValueError(
            f"it has format version {metadata['version']}, and this release reads versions "
            f"up to {VERSION}; a newer turingbook may read it"
        )
    return metadata


def _read_times(archive: NpzFile) -> Array:
    times = archive["times"]
    is_list = times.ndim == 1 and len(times) > 0
    # Comparing the last time with infinity also refuses one that is infinite or NaN.
    if not is_list or not np.all(np.diff(times, append=np.inf) > 0):
        raise ValueError("its times are not an increasing list")
    return times


def _read_fields(archive: NpzFile, model: Model, grid: Grid, times: Array) -> Array:
    fields = archive["fields"]
    if fields.shape != (len(model.species), len(times), *grid.shape):
        raise ValueError(f"its fields have shape {fields.shape}, which does not fit its grid")
    cells = inhabited(grid, fields)
    # Any NaN or infinity shows in the extremes, which need no second array as large as the fields.
    if not _is_float64(fields) or not np.isfinite([cells.min(), cells.max()]).all():
        raise ValueError("its fields are not finite float64 numbers")
    return fields


def _read_series(
    archive: NpzFile, metadata: Metadata, model: Model, grid: Grid, t_end: float
) -> Series | None:
    """The samples at the probes, if the run had any."""
    if "probes" not in metadata and "series" not in archive:
        return None
    probes = metadata["probes"]
    values = archive["series"]
    series = read_probes(probes["cells"], probes["every"], grid, model.species)
    misfit = f"its series has shape {values.shape}, which does not fit its probes"
    if series is None:
        raise ValueError(misfit)
    if values.shape != (len(model.species), series._length_at(t_end), len(series.cells)):
        raise ValueError(misfit)
    if not _is_float64(values) or not np.isfinite(values).all():
        raise ValueError("its series is not of finite float64 numbers")
    return replace(series, _values=values)


def _read_totals(archive: NpzFile, run: Run) -> Array | None:
    """The totals on the working cells, if the run chose those."""
    if not is_refined(run):
        return None
    if "totals" not in archive:
        raise ValueError("its totals are missing")
    totals = archive["totals"]
    if totals.shape != run._fields.shape[:2] or not _is_float64(totals):
        raise ValueError("its totals are not one float64 number for each species and time")
    return totals


def _read_refinement(metadata: Metadata, settings: Settings) -> int:
    refinement = metadata.get("refinement", 1)
    if type(refinement) is not int or not 1 <= refinement <= MOST_REFINEMENT:
        raise ValueError(f"its refinement is {refinement!r}")
    if refinement > 1 and not settings.refine:
        raise ValueError(f"its refinement is {refinement}, but its settings allow none")
    return refinement


def _read_working(archive: NpzFile, cells: Refinement, species: int) -> Array | None:
    """The state on the working cells, if those are not the grid's."""
    if max(cells.factors) == 1:
        if "working" in archive:
            raise ValueError("it has a working state, but its cells were not refined")
        return None
    if "working" not in archive:
        raise ValueError("its working state is missing")
    working = archive["working"]
    if working.shape != (species, *np.multiply(cells.grid.shape, cells.factors)):
        raise ValueError(
            f"its working state has shape {working.shape}, which does not fit its grid"
        )
    if not _is_float64(working) or not np.isfinite(inhabited(cells.working, working)).all():
        raise ValueError("its working state is not of finite float64 numbers")
    return working


def _is_float64(array: Array) -> bool:
    """Whether the numbers are float64, in either order of bytes."""
    return array.dtype.kind == "f" and array.dtype.itemsize == 8


def _respelt(saved: Any, declared: Collection[str]) -> Any:
    """A text, or a dict of texts at any depth, spelt so that it keeps the meaning that it had.

    Releases up to 0.3 read some spellings that are now refused as ambiguous, and computed the run
    with that reading. ``declared`` has the canonical names of the model's species and parameters.
    """
    if isinstance(saved, dict):
        return {key: _respelt(value, declared) for key, value in saved.items()}
    if not isinstance(saved, str):
        return saved
    text = _star_after_names_of_functions(saved, declared)
    text = _star_before_last_factor(text)
    return _flat_powers_as_arithmetic(text)


def _star_after_names_of_functions(text: str, declared: Collection[str]) -> str:
    """``heaviside(1 - u)`` was a product if ``heaviside`` was a parameter, and so for ``d_dx``."""

    def starred(match: re.Match[str]) -> str:
        name = canonical_name(match[0])
        if name in declared and name in FUNCTIONS:
            return f"{match[0]}*"
        return match[0]

    return _NAME_BEFORE_BRACKET.sub(starred, text)


def _star_before_last_factor(text: str) -> str:
    """A final ``(2)`` was a factor, though it looks like an equation's number."""
    label = equation_number(text)
    if label is None:
        return text
    return f"{text[: label.start()]}*{label[1]}"


def _flat_powers_as_arithmetic(text: str) -> str:
    """``2 × 10−5`` was ``2*10 - 5``, though it looks like a flattened power of ten."""
    while True:
        # In a text that was read, the x105 of 2x105 can only be one of the model's names.
        found = next((each for each in flat_powers(text) if not each.name), None)
        if found is None:
            return text
        text = text[: found.start] + found.arithmetic + text[found.end :]
