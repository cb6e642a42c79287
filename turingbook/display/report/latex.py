"""A report's results as LaTeX, in sentences that say at which value each number holds."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import sympy

from ...analysis.amplitude import expand
from ...analysis.thresholds import HopfThreshold, TuringThreshold, WaveThreshold
from ...model import Range
from ...symbolic.typeset import number_latex, symbol_latex, values_latex
from .formulas import ascii_latex, free_symbol, wavenumber_name
from .sections import criticality

if TYPE_CHECKING:
    from .summary import Report


def write_latex(report: Report, name: str, bounds: Range) -> str:
    """See `Report.latex`. ``name`` is the parameter that was varied over ``bounds``."""
    model = report.model
    symbol = symbol_latex(name)
    here = f"${values_latex({name: model.parameters[name]})}$"
    growth = sympy.latex(free_symbol(model, "λ", "σ", "ω"))
    k = wavenumber_name(model)
    leads = {
        "model": "The model and its parameter values are",
        "equilibrium": f"At {here}, the uniform equilibrium is",
        "jacobian": "The Jacobian of the reaction terms is",
        "diffusion": "The diffusion matrix is",
        "linearisation": f"At that equilibrium, still with {here}, these are",
        "dispersion": f"There, a wave of wavenumber ${k}$ grows at the rates ${growth}$ that solve",
    }
    formulas = report.formulas
    parts = [_displayed(key, leads[key], tex) for key, tex in formulas.items() if key in leads]

    low, high = map(number_latex, bounds)
    sentences = [_turing(report, each, symbol, bounds) for each in report.turing]
    sentences += [_hopf(each, symbol) for each in report.hopf]
    sentences += [_wave(each, symbol) for each in report.wave]
    opening = f"As ${symbol}$ varies from ${low}$ to ${high}$, with the other parameters fixed,"
    if not sentences:
        count = "no Turing, Hopf or wave threshold"
    elif len(sentences) == 1:
        count = "one threshold"
    else:
        count = f"{len(sentences)} thresholds"
    finding = f"a numerical search finds {count}."
    parts.append("\n".join(["% thresholds", opening, finding, *sentences]))

    if equations := report.amplitudes:
        other = "" if free_symbol(model, "μ").name == "μ" else " (not the model's own $\\mu$)"
        threshold = number_latex(equations.threshold)
        species = symbol_latex(model.species[0])
        lead = f"The next equation holds near the threshold ${symbol} = {threshold}$.\n"
        lead += f"Let $\\mu${other} be the relative distance past it.\n"
        lead += f"The amplitudes of three waves of ${species}$ at 120 degrees obey"
        parts.append(_displayed("amplitudes", lead, formulas["amplitudes"]))
    return ascii_latex("\n\n".join(parts))


def _displayed(key: str, lead: str, formula: str) -> str:
    return f"{lead}\n% {key}\n\\[\n{formula}\n\\]"


def _turing(report: Report, found: TuringThreshold, symbol: str, bounds: Range) -> str:
    words = (
        f"There is a Turing bifurcation at ${symbol} = {number_latex(found.value)}$, with waves "
        f"growing {found.unstable_side} it."
    )
    if not found.wavenumber:
        return f"{words} The longest waves grow first."
    words += (
        f" Its critical wavenumber is ${number_latex(found.wavenumber)}$, for a wavelength of "
        f"${number_latex(2 * math.pi / found.wavenumber)}$."
    )
    try:
        return f"{words} The onset of stripes is {expand(report.model, found, bounds).onset}."
    except ValueError:
        return f"{words} The amplitude equations do not apply there, so its kind is not known."


def _wave(found: WaveThreshold, symbol: str) -> str:
    return (
        f"There is a wave bifurcation at ${symbol} = {number_latex(found.value)}$, with moving "
        f"waves growing {found.unstable_side} it. Its critical wavenumber is "
        f"${number_latex(found.wavenumber)}$, and the crests have the speed "
        f"${number_latex(found.speed)}$."
    )


def _hopf(found: HopfThreshold, symbol: str) -> str:
    return (
        f"There is a Hopf bifurcation at ${symbol} = {number_latex(found.value)}$, with "
        f"oscillations growing {found.unstable_side} it at the angular frequency "
        f"${number_latex(found.frequency)}$. Its first Lyapunov coefficient is "
        f"${number_latex(found.lyapunov_coefficient)}$: {criticality(found)}."
    )
