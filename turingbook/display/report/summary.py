"""One call from a model to a typeset account of its patterns."""

import os
from dataclasses import dataclass

from matplotlib.figure import Figure

from ...analysis.amplitude import expand
from ...analysis.linear import Linearisation
from ...analysis.parameter_scan import scan_states
from ...analysis.predicted_patterns import AmplitudeEquations
from ...analysis.thresholds import HopfThreshold, TuringThreshold, WaveThreshold
from ...cycles.diagram import Diagram
from ...document.blocks import Block, Formula, Heading, Paragraph, Picture
from ...document.latex import save_article, write_latex
from ...document.write_up import WriteUp
from ...model import Model, Range, State
from ...simulation.initial import read_seed
from ...simulation.run import Run
from ...theory.derive import Theory
from . import sections
from .derivation import derivation, notation_after
from .equilibria import equilibria
from .formulas import model_formula
from .overview import overview
from .preview import preview


@dataclass(frozen=True, eq=False, repr=False)
class Report(WriteUp):
    """What `report` found. It typesets itself in a notebook, and ``print`` gives plain ASCII.

    Attributes
    ----------
    model : Model
        The model, with the parameter at the value that the report examines. This may differ from
        the value in the model that was given.
    linear : Linearisation or None
        The linearisation at that value, or None if there is no equilibrium.
    turing : tuple of TuringThreshold
        Every Turing threshold in the range, for the equilibrium that the report follows.
    hopf : tuple of HopfThreshold
        Every Hopf threshold in the range, for the same equilibrium.
    wave : tuple of WaveThreshold
        Every threshold of oscillating or drifting waves in the range, likewise.
    amplitudes : AmplitudeEquations or None
        The amplitude equations at the nearest Turing threshold, or None if they do not apply. A
        threshold that borders a stable or neutral regime is preferred to one that does not.
    run : Run or None
        The simulation, or None if none was run, as when no waves grow. ``run.resume`` takes it
        further.
    diagram : Diagram or None
        What `bifurcations` finds over the range. It is None if the parameter is not in the
        reactions, if they conserve a total and no ``state`` was given, or if there are more than
        five species.
    theory : Theory or None
        The conditions in symbols, from `derive`. It is None if that refuses the model, and the
        report then says why.
    """

    model: Model
    linear: Linearisation | None
    turing: tuple[TuringThreshold, ...]
    hopf: tuple[HopfThreshold, ...]
    wave: tuple[WaveThreshold, ...]
    amplitudes: AmplitudeEquations | None
    run: Run | None
    diagram: Diagram | None
    theory: Theory | None
    _blocks: tuple[Block, ...] = ()

    @property
    def formulas(self) -> dict[str, str]:
        """The LaTeX of each formula, without delimiters.

        The keys are ``"model"``, ``"jacobian"``, ``"diffusion"``, ``"equilibrium"``,
        ``"linearisation"``, ``"dispersion"`` and ``"amplitudes"``. A key is missing if the report
        has no such formula.
        """
        found = (block for block in self._blocks if isinstance(block, Formula))
        return {formula.name: formula.latex for formula in found if formula.name}

    @property
    def figures(self) -> tuple[Figure, ...]:
        """The Matplotlib figures of the dispersion relation and the simulation, for ``savefig``."""
        pictures = (block for block in self._blocks if isinstance(block, Picture))
        return tuple(picture.figure for picture in pictures if picture.source == ".figures")

    def latex(self) -> str:
        """The whole report, ready to paste into a LaTeX document that uses ``amsmath``.

        Returns
        -------
        str
            The report's sections, with a displayed equation for each entry of `formulas`, under a
            comment with its key. Every threshold is listed, and each Turing or Hopf threshold is
            called supercritical or subcritical. The text says at which value of the parameter each
            number holds. A comment stands for each picture; `save` includes them.
        """
        return write_latex(self._blocks)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report as a LaTeX article with its pictures, for ``pdflatex``.

        The pictures of ``report.tex`` go beside it, as ``report-1.pdf``, ``report-2.pdf`` and so
        on. Existing files of those names are replaced.

        Parameters
        ----------
        path : str or path
            The file to write. Its name must end in ``.tex``.

        Raises
        ------
        ValueError
            If the name has another ending.
        FileNotFoundError
            If the file's folder does not exist.
        """
        save_article(self._blocks, path)


def report(
    model: Model, name: str, bounds: Range, *, state: State | None = None, seed: int = 0
) -> Report:
    """Analyse a model over the range of one parameter, simulate it once, and write up the results.

    The report holds the equilibria with their eigenvalues and types, the Jacobian and diffusion
    matrix, the conditions that `derive` finds, the thresholds, the dispersion relation, the pattern
    that the amplitude equations predict, and a simulation. If it finds no Turing instability, it
    says which condition fails. It ends with the diagram of `bifurcations`, and says whether each
    cycle is born stable.

    The dispersion relation and the simulation are for the model's own value of the parameter. If
    waves grow barely or not at all at that value, but do grow elsewhere in the range, the report
    moves a little past the threshold and says so.

    The simulation covers a square eight wavelengths wide, or with drift a line whose ends are
    joined. It lasts sixty growth times, where a growth time is one over the largest growth rate.
    Its work is limited, and the report says if the limit cut it short. Like `simulate`, it narrows
    the cells if the pattern needs that.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    name : str
        The parameter to vary.
    bounds : pair of float
        The lowest and the highest value of that parameter.
    state : dict of str to float, optional
        The equilibrium to follow, at the model's own parameter values. Without it, the report
        examines every equilibrium and names each at which waves grow. It follows the one that shows
        most about patterns, and prefers a Turing instability to other kinds.
    seed : int, default 0
        The seed of the simulation's initial noise.

    Returns
    -------
    Report
        The write-up, which displays itself in a notebook. Its attributes hold the results.

    Raises
    ------
    ValueError
        If the model depends on position or time, or has drift along ``y``.

    Examples
    --------
    >>> rivals = tb.Model(
    ...     {"u": "u*(1 - u - v/2) + laplace(u)", "v": "v*(1 - v - u/2) + d*laplace(v)"}, {"d": 10}
    ... )
    >>> summary = tb.report(rivals, "d", (1, 100))
    >>> summary.turing, summary.linear.regime
    ((), 'stable')
    >>> print(summary.formulas["diffusion"])
    D = \\begin{pmatrix}1 & 0 \\\\[3pt] 0 & d\\end{pmatrix}
    """
    seed = read_seed(seed)
    findings = scan_states(model, name, bounds, state)
    found = findings.main
    name = found.path.name
    value = found.value
    linear = found.linear
    shown = model if value is None else model.with_parameters({name: value})
    amplitudes = None
    refusal = ""
    run = None
    if found.onset:
        try:
            amplitudes = expand(model, found.onset, found.path.bounds)
        except ValueError as error:
            refusal = str(error)

    conditions, theory = derivation(shown, name, found.path.bounds)
    notation = notation_after(model, conditions)
    blocks: list[Block] = [Heading("Model"), model_formula(shown, notation)]
    blocks += overview(model, findings, notation, named=state is not None)
    blocks += equilibria(shown, name, linear, notation)
    blocks += sections.matrices(shown, linear, notation)
    blocks += conditions
    if linear:
        blocks += sections.thresholds(model, found)
        blocks += sections.dispersion_relation(shown, name, linear, notation)
        blocks += sections.prediction(shown, found, amplitudes or refusal, notation)
        simulation, run = preview(shown, linear, found.onset, seed, notation)
        blocks += [Heading("Simulation"), *simulation]
    else:
        blocks.append(Paragraph("Without an equilibrium there is nothing to linearise about."))
    section, diagram = sections.cycles(model, name, found.path.bounds, state)
    blocks += [Heading("Equilibria and cycles without diffusion"), *section]
    return Report(
        shown,
        linear,
        turing=tuple(found.turing),
        hopf=tuple(found.hopf),
        wave=tuple(found.wave),
        amplitudes=amplitudes,
        run=run,
        diagram=diagram,
        theory=theory,
        _blocks=tuple(blocks),
    )
