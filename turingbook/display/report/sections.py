"""The analytical sections of a report."""

import math
from collections.abc import Iterator

from matplotlib.figure import Figure

from ...analysis.conditions import turing_conditions
from ...analysis.default_state import negative_hint
from ...analysis.equilibria import all_states, as_vector
from ...analysis.kinetics import has_zero_rate
from ...analysis.linear import Linearisation, linearise_at, try_linearise
from ...analysis.non_isolated import find_curve
from ...analysis.parameter_scan import Scan, Stretch
from ...analysis.predicted_patterns import AmplitudeEquations, equation_latex
from ...analysis.thresholds import HopfThreshold, WaveThreshold
from ...cycles.bifurcations import plan_survey
from ...cycles.diagram import Bifurcation, Diagram
from ...model import Model, Range, State
from ...symbolic.system import Array
from ...symbolic.typeset import values_latex, values_text
from ..plots.branches import branches
from ..plots.stability import dispersion
from ..style import colour, label
from . import formulas
from .document import Block, Formula, Heading, Paragraph, Picture, Table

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


def equilibria(model: Model, found: Scan, linear: Linearisation | None) -> Iterator[Block]:
    yield Heading("Equilibria")
    if rows := [[*map("{:.6g}".format, w), _stability(model, w)] for w in all_states(model)]:
        yield Table([*model.species, "Stability"], rows)
    if curve := find_curve(model):
        yield Paragraph(curve.describe(model))
    elif not rows:
        kind = "" if model.signed else "non-negative "
        yield Paragraph(f"No {kind}equilibrium was found.{negative_hint(model)}")
    if linear:
        yield Paragraph(f"The state that is followed as {found.path.name} varies is")
        yield Formula("equilibrium", values_text(linear.state), values_latex(linear.state))


def matrices(model: Model, linear: Linearisation | None) -> Iterator[Block]:
    yield Heading("Jacobian and diffusion matrix")
    yield formulas.symbolic_matrix("jacobian", "J", model.jacobian)
    yield formulas.symbolic_matrix("diffusion", "D", model.diffusion)
    if linear:
        if linear.drift is None:
            yield Paragraph("At that state,")
        else:
            yield Paragraph("At that state, with V for the velocities of drift along x,")
        yield formulas.numeric_matrices(linear)


def thresholds(found: Scan) -> Iterator[Block]:
    name = found.path.name
    yield Heading("Thresholds")
    rows = [[f"{s.low:.6g} to {s.high:.6g}", _regime(found, s)] for s in found.stretches]
    yield Table([name, "Regime"], rows)
    for turing in found.turing:
        scale = "The longest waves grow first: the critical wavenumber is zero."
        if k := turing.wavenumber:
            scale = f"The critical wavenumber is {k:.6g} and the wavelength {2 * math.pi / k:.4g}."
        yield Paragraph(
            f"Turing threshold at {name} = {turing.value:.6g}, with waves growing "
            f"{turing.unstable_side} it. {scale}"
        )
    for hopf in found.hopf:
        yield Paragraph(
            f"Hopf threshold at {name} = {hopf.value:.6g}, with oscillations growing "
            f"{hopf.unstable_side} it. Their angular frequency is {hopf.frequency:.6g}, and the "
            f"first Lyapunov coefficient {hopf.lyapunov_coefficient:.3g}: {criticality(hopf)}."
        )
    for wave in found.wave:
        yield Paragraph(
            f"Wave threshold at {name} = {wave.value:.6g}, with moving waves growing "
            f"{wave.unstable_side} it. {_first_wave(wave)}"
        )
    if not (found.turing or found.hopf or found.wave):
        is_whole = all(stretch.regime for stretch in found.stretches)
        where = "in this range" if is_whole else "in the parts of this range that have a regime"
        yield Paragraph(f"No Turing, Hopf or wave threshold of this equilibrium was found {where}.")


def _first_wave(wave: WaveThreshold) -> str:
    if not wave.wavenumber:
        return f"The longest waves grow first, and their crests have the speed {wave.speed:.4g}."
    return (
        f"The critical wavenumber is {wave.wavenumber:.6g}, the wavelength "
        f"{2 * math.pi / wave.wavenumber:.4g} and the speed of the crests {wave.speed:.4g}."
    )


def criticality(hopf: HopfThreshold) -> str:
    """What the sign of the first Lyapunov coefficient means, as the end of a sentence."""
    if hopf.lyapunov_coefficient < 0:
        outcome = "the growing oscillation settles on a small cycle"
        return f"the bifurcation is supercritical, so {outcome}"
    if hopf.lyapunov_coefficient > 0:
        return "the bifurcation is subcritical, so the cycle that is born there is unstable"
    return "a degenerate case, in which it does not tell whether a cycle is born"


def dispersion_relation(model: Model, name: str, linear: Linearisation) -> Iterator[Block]:
    growth = formulas.free_symbol(model, "λ", "σ", "ω")
    k = formulas.wavenumber_name(model)
    where = f"{name} = {model.parameters[name]:.8g}"
    yield Heading("Dispersion relation")
    yield Paragraph(f"At {where}, a wave of wavenumber {k} grows at the rates {growth} that solve")
    yield formulas.dispersion_relation(linear, growth, formulas.free_symbol(model, k))
    movement = "diffusion" if linear.drift is None else "drift or diffusion"
    finding = f"No band of waves is destabilised by {movement}."
    if linear.regime == "ill-posed":
        finding = "The growth rate rises without limit."
    elif linear.band and math.isinf(linear.band[1]):
        finding = f"All waves with {k} > {linear.band[0]:.4g} grow."
    elif linear.band:
        fastest = linear.fastest_wavenumber
        finding = (
            f"Waves grow for {linear.band[0]:.4g} < {k} < {linear.band[1]:.4g}, fastest at "
            f"{k} = {fastest:.4g} with the rate {linear.growth_rate(fastest):.4g}."
        )
    figure = Figure(figsize=(5.4, 2.6), layout="constrained")
    ax = dispersion(linear, ax=figure.add_subplot(), color=colour(model, model.species[0]))
    ax.set(xlabel=f"wavenumber {label(k)}", ylabel="growth rate")
    yield Picture(figure, f"The growth rate against the wavenumber at {where}.")
    if linear.drift is not None:
        if linear.band and 0 < linear.fastest_wavenumber < math.inf:
            speed = linear.wave_speed(linear.fastest_wavenumber)
            finding += f" That wave's crests move along x at the speed {speed:.4g}."
        yield Paragraph(finding)
        return
    yield Paragraph(f"{finding} The conditions for a Turing instability are:")
    rows = [
        (c.meaning, Formula("", c.text, c.latex), f"{c.value:.4g}", "holds" if c.holds else "fails")
        for c in turing_conditions(linear, k)
    ]
    yield Table(["Condition", "Formula", "Value", "Result"], rows)


def prediction(model: Model, found: Scan, equations: AmplitudeEquations | str) -> Iterator[Block]:
    """``equations`` is a text if they could not be derived. It may give the reason."""
    yield Heading("Predicted pattern")
    if isinstance(equations, str):
        yield Paragraph(equations or _why_no_expansion(found))
        return
    name = found.path.name
    distance = " (not the model's own μ)" if formulas.free_symbol(model, "μ").name != "μ" else ""
    yield Paragraph(
        f"Let μ{distance} be the relative distance past {name} = {equations.threshold:.6g}. Near "
        f"there, the amplitudes of three waves of {model.species[0]} at 120 degrees obey"
    )
    plain = (
        f"{equations.tau:.6g} dA1/dt = μ A1 {equations.quadratic:+.6g} conj(A2) conj(A3)\n"
        f"    {-equations.cubic:+.6g} |A1|² A1 {-equations.cross:+.6g} (|A2|² + |A3|²) A1"
    )
    yield Formula("amplitudes", plain, equation_latex(equations))
    yield Paragraph(" ".join(equations.prediction))
    if not equations.obstacle:
        mu = equations.mu(model.parameters[name])
        stable = " or ".join(equations.stable_patterns(mu)) or "nothing"
        finding = f"the amplitude equations predict {stable}."
        if mu > 1:
            finding = "onset is too far away for these equations to be trusted."
        elif mu > _NEAR_ONSET and stable != "nothing":
            finding += " Their error grows with μ, so trust the simulation first."
        yield Paragraph(f"At {name} = {model.parameters[name]:.8g}, where μ = {mu:.3g}, {finding}")


def _regime(found: Scan, stretch: Stretch) -> str:
    middle = (stretch.low + stretch.high) / 2
    if stretch.regime or found.path.at(middle):
        return _REGIMES.get(stretch.regime or "", "undecided")
    return found.path.why_none(middle)


def _stability(model: Model, state: Array) -> str:
    if not (linear := try_linearise(model, state)):
        return "the model has no derivatives here"
    if linear.regime != "neutral":
        return _REGIMES[linear.regime]
    if has_zero_rate(linear.jacobian):
        return "neutral: J has a zero eigenvalue, so linear theory does not decide"
    return "neutral: a centre, so linear theory does not decide"


def _why_no_expansion(found: Scan) -> str:
    if (linear := found.linear) and linear.band and linear.regime != "wave":
        if linear.band[0] == 0 or math.isinf(linear.band[1]):
            return "Onset selects no wavelength, so the amplitude equations do not apply."
        return "The amplitude equations need a Turing threshold; widen the range to look for one."
    return "The amplitude equations need a Turing threshold, so they predict nothing here."


def cycles(
    model: Model, name: str, bounds: Range, state: State | None
) -> tuple[list[Block], Diagram | None]:
    if not model.reaction.has(model.symbols[name]):
        return [Paragraph(f"They do not depend on {name}, so there is no diagram.")], None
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
        alt = f"The equilibria and cycles against {name}: solid if stable, and dashed if not."
        blocks.append(Picture(figure, alt, "tb.plot.branches(.diagram)"))
    if rows := [[f"{e.value:.6g}", e.kind + _birth(diagram, e)] for e in diagram.events]:
        blocks.append(Table([name, "Bifurcation"], rows))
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
