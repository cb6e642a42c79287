"""The analytical sections of a report."""

import math
from collections.abc import Iterator

from matplotlib.figure import Figure

from ...analysis.amplitude import expand
from ...analysis.conditions import turing_conditions
from ...analysis.equilibria import as_vector
from ...analysis.linear import Linearisation, linearise_at
from ...analysis.parameter_scan import Scan, Stretch
from ...analysis.predicted_patterns import AmplitudeEquations, amplitude_formula, prediction_in
from ...analysis.thresholds import HopfThreshold, TuringThreshold, WaveThreshold
from ...cycles.bifurcations import plan_survey
from ...cycles.diagram import Bifurcation, Diagram
from ...document.blocks import Block, Formula, Heading, Paragraph, Picture, Table
from ...document.decimals import Decimals, typed_decimals
from ...document.mathematics import equals, joined, matrix_lines, number, symbol
from ...document.notation import Notation
from ...model import Model, Range, State
from ..plots.branches import branches
from ..plots.stability import dispersion
from ..style import colour
from . import formulas

_NEAR_ONSET = 0.05  # the μ up to which the amplitude equations need no word of caution
_NEUTRAL = 1e-4  # at a Hopf point as located, the real part is below this share of the frequency

_REGIMES = {
    "stable": "stable",
    "neutral": "neutral: no disturbance grows, but some do not die away",
    "turing": "Turing: stationary waves grow",
    "hopf": "Hopf: a uniform oscillation grows",
    "turing-hopf": "Turing-Hopf: stationary waves and a uniform oscillation grow",
    "wave": "wave instability: oscillating waves grow",
    "unstable": "unstable even without diffusion",
    "ill-posed": "ill-posed: the shortest waves grow without limit",
}


def matrices(model: Model, linear: Linearisation | None, notation: Notation) -> Iterator[Block]:
    yield Heading("Jacobian and diffusion matrix")
    decimals = Decimals(typed_decimals(model.equations.values()), is_derived=True)
    jacobian = decimals.write(model.jacobian)
    diffusion = decimals.write(model.diffusion)
    yield Paragraph("The Jacobian of the reaction terms is")
    yield Formula(matrix_lines(notation.jacobian, jacobian.tolist()), "jacobian")
    yield Paragraph("and the diffusion matrix is")
    yield Formula(matrix_lines(notation.diffusion, diffusion.tolist()), "diffusion")
    if not linear:
        return
    lead = "At the state that is followed,"
    if linear.drift is not None:
        lead += f" with {notation.drift} for the velocities of drift along {notation.x},"
    yield Paragraph(lead)
    yield formulas.numeric_matrices(linear, notation)


def thresholds(model: Model, found: Scan) -> Iterator[Block]:
    yield Heading("Thresholds")
    parameter = symbol(found.path.name)
    yield Paragraph(
        f"As {parameter} varies, with the other parameters fixed, a numerical search finds these "
        "regimes."
    )
    rows = [[f"{number(s.low)} to {number(s.high)}", _regime(found, s)] for s in found.stretches]
    yield Table([f"{parameter}", "Regime"], rows)
    for turing in found.turing:
        yield Paragraph(_about_turing(model, turing, found.path.bounds))
    for hopf in found.hopf:
        yield Paragraph(_about_hopf(hopf))
    for wave in found.wave:
        yield Paragraph(_about_wave(wave))
    if not (found.turing or found.hopf or found.wave):
        is_whole = all(stretch.regime for stretch in found.stretches)
        where = "in this range" if is_whole else "in the parts of this range that have a regime"
        yield Paragraph(f"No Turing, Hopf or wave threshold of this equilibrium was found {where}.")


def _regime(found: Scan, stretch: Stretch) -> str:
    middle = (stretch.low + stretch.high) / 2
    if stretch.regime or found.path.at(middle):
        return _REGIMES.get(stretch.regime or "", "undecided")
    return found.path.why_none(middle)


def _about_turing(model: Model, turing: TuringThreshold, bounds: Range) -> str:
    words = (
        f"There is a Turing threshold at {equals(turing.name, turing.value)}, with waves growing "
        f"{turing.unstable_side} it."
    )
    if not turing.wavenumber:
        return f"{words} The longest waves grow first: the critical wavenumber is zero."
    words += f" {_critical_wave(turing.wavenumber)}"
    try:
        return f"{words} The onset of stripes is {expand(model, turing, bounds).onset}."
    except ValueError:
        return f"{words} The amplitude equations do not apply there, so its kind is not known."


def _about_hopf(hopf: HopfThreshold) -> str:
    if hopf.lyapunov_coefficient < 0:
        outcome = "the growing oscillation settles on a small cycle"
        meaning = f"the bifurcation is supercritical, so {outcome}"
    elif hopf.lyapunov_coefficient > 0:
        meaning = "the bifurcation is subcritical, so the cycle that is born there is unstable"
    else:
        meaning = "a degenerate case, in which it does not tell whether a cycle is born"
    return (
        f"There is a Hopf threshold at {equals(hopf.name, hopf.value)}, with oscillations growing "
        f"{hopf.unstable_side} it. Their angular frequency is {number(hopf.frequency)}, and the "
        f"first Lyapunov coefficient {number(hopf.lyapunov_coefficient, 3)}: {meaning}."
    )


def _about_wave(wave: WaveThreshold) -> str:
    first = "The longest waves grow first."
    if wave.wavenumber:
        first = _critical_wave(wave.wavenumber)
    return (
        f"There is a wave threshold at {equals(wave.name, wave.value)}, with moving waves growing "
        f"{wave.unstable_side} it. {first} The crests have the speed {number(wave.speed, 4)}."
    )


def _critical_wave(wavenumber: float) -> str:
    wavelength = number(2 * math.pi / wavenumber, 4)
    return f"The critical wavenumber is {number(wavenumber)} and the wavelength {wavelength}."


def dispersion_relation(
    model: Model, name: str, linear: Linearisation, notation: Notation
) -> Iterator[Block]:
    k = notation.wavenumber
    here = equals(name, model.parameters[name], 8)
    yield Heading("Dispersion relation")
    yield Paragraph(
        f"At {here}, a wave of wavenumber {k} grows at the rates {notation.growth} that solve"
    )
    yield formulas.dispersion_relation(linear, notation)
    figure = Figure(figsize=(5.4, 2.6), layout="constrained")
    ax = dispersion(linear, ax=figure.add_subplot(), color=colour(model, model.species[0]))
    ax.set(xlabel=f"wavenumber ${k.latex}$", ylabel="growth rate")
    yield Picture(figure, f"The growth rate against the wavenumber at {here}.", ".figures")

    finding = _growing_waves(linear, notation)
    if linear.drift is not None:
        yield Paragraph(finding)
        return
    yield Paragraph(f"{finding} The conditions for a Turing instability are:")
    rows = []
    for each in turing_conditions(linear, notation):
        result = "holds" if each.holds else "fails"
        rows.append([each.meaning, f"{each.inequality}", f"{number(each.value, 4)}", result])
    yield Table(["Condition", "Formula", "Value", "Result"], rows)


def _growing_waves(linear: Linearisation, notation: Notation) -> str:
    k = notation.wavenumber
    if linear.regime == "ill-posed":
        return "The growth rate rises without limit."
    if not linear.band:
        movement = "diffusion" if linear.drift is None else "drift or diffusion"
        return f"No band of waves is destabilised by {movement}."

    low, high = (number(end, 4) for end in linear.band)
    fastest = linear.fastest_wavenumber
    if math.isinf(linear.band[1]):
        words = f"All waves with {joined([k, low], ' > ')} grow."
    else:
        words = (
            f"Waves grow for {joined([low, k, high], ' < ')}, fastest at {equals(k, fastest, 4)} "
            f"with the rate {number(linear.growth_rate(fastest), 4)}."
        )
    if linear.drift is not None and 0 < fastest < math.inf:
        speed = number(linear.wave_speed(fastest), 4)
        words += f" That wave's crests move along {notation.x} at the speed {speed}."
    return words


def prediction(
    model: Model, found: Scan, equations: AmplitudeEquations | str, notation: Notation
) -> Iterator[Block]:
    """``equations`` is a text if they could not be derived. It may give the reason."""
    yield Heading("Predicted pattern")
    if isinstance(equations, str):
        yield Paragraph(equations or _why_no_expansion(found))
        return
    name = found.path.name
    mu = notation.distance
    yield Paragraph(
        f"Let {mu} be the relative distance past {equals(name, equations.threshold)}. Near there, "
        f"the amplitudes of three waves of {symbol(model.species[0])} at 120 degrees obey"
    )
    yield amplitude_formula(equations, notation)
    yield Paragraph(" ".join(prediction_in(equations, notation)))
    if equations.obstacle:
        return
    distance = equations.mu(model.parameters[name])
    stable = " or ".join(equations.stable_patterns(distance)) or "nothing"
    finding = f"the amplitude equations predict {stable}."
    if distance > 1:
        finding = "onset is too far away for these equations to be trusted."
    elif distance > _NEAR_ONSET and stable != "nothing":
        finding += f" Their error grows with {mu}, so trust the simulation first."
    here = equals(name, model.parameters[name], 8)
    yield Paragraph(f"At {here}, where {equals(mu, distance, 3)}, {finding}")


def _why_no_expansion(found: Scan) -> str:
    if (linear := found.linear) and linear.band and linear.regime != "wave":
        if linear.band[0] == 0 or math.isinf(linear.band[1]):
            return "Onset selects no wavelength, so the amplitude equations do not apply."
        return "The amplitude equations need a Turing threshold; widen the range to look for one."
    return "The amplitude equations need a Turing threshold, so they predict nothing here."


def cycles(
    model: Model, name: str, bounds: Range, state: State | None
) -> tuple[list[Block], Diagram | None]:
    parameter = symbol(name)
    if not model.reaction.has(model.symbols[name]):
        return [Paragraph(f"They do not depend on {parameter}, so there is no diagram.")], None
    if len(model.species) > 5:
        return [Paragraph("With so many species they are left to tb.bifurcations.")], None
    try:
        diagram = plan_survey(model, name, bounds, state).diagram()
    except ValueError as error:
        return [Paragraph(str(error))], None
    blocks: list[Block] = []
    if diagram.equilibria:
        figure = Figure(figsize=(6.4, 3), layout="constrained")
        branches(diagram, ax=figure.add_subplot())
        alt = f"The equilibria and cycles against {parameter}: solid if stable, and dashed if not."
        blocks.append(Picture(figure, alt, "tb.plot.branches(.diagram)"))
    if rows := [[f"{number(e.value)}", e.kind + _birth(diagram, e)] for e in diagram.events]:
        blocks.append(Table([f"{parameter}", "Bifurcation"], rows))
    elif diagram.equilibria:
        blocks.append(Paragraph("No bifurcation was found in this range."))
    if diagram.note:
        blocks.append(Paragraph(diagram.note))
    return blocks, diagram


def _birth(diagram: Diagram, event: Bifurcation) -> str:
    """Whether a Hopf point's cycle is born stable. It is not if something else grows there."""
    if event.supercritical is None:
        return ""
    model = diagram.model.with_parameters({diagram.name: event.value})
    rates = linearise_at(model, as_vector(model, event.state)).eigenvalues(0.0)
    is_stable = event.supercritical and rates[0].real < _NEUTRAL * abs(rates[0].imag)
    return f": a cycle is born {'stable' if is_stable else 'unstable'}"
