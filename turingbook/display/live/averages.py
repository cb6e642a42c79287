"""Describes a scheme's means over the cells to ``quadrature.js``, which computes them in a page."""

import json
from collections.abc import Iterator
from dataclasses import asdict

from ...grids.quadrature import LIMITS, Integrand, may_be_singular
from ...kernel.stencil import Stencil
from ...symbolic.inert import slope
from ...symbolic.system import X, Y
from .markup import Json
from .printing import method, program


def average_members(stencil: Stencil) -> Iterator[str]:
    """The members of the JavaScript object ``model`` that describe the stencil's means."""
    averages = stencil.inputs.averages.symbols
    integrands = list(dict.fromkeys(each.integrand for each in averages))
    regions = []
    for each in averages:
        region: Json = {"integrand": integrands.index(each.integrand)}
        if face := each.region.face:
            region |= {"axis": face.axis, "sign": face.sign, "isBeyond": each.region.is_beyond}
        regions.append(region)
    yield f"quadrature: {json.dumps(asdict(LIMITS))}"
    yield f"averages: {json.dumps(regions)}"
    yield f"integrands: [{', '.join(_integrand(stencil, each) for each in integrands)}]"
    # A narrow feature can make a cell far stiffer than it is at its centre, so the length of a step
    # is chosen from these.
    system = stencil.system
    inputs = [system.w, system.p + system.coordinates, tuple(averages.values())]
    jacobian = [slope(f, w) for f in stencil.reactions for w in system.w]
    yield method("cellJacobian", inputs, jacobian, system.size)
    yield method("cellDiffusion", inputs, stencil.diffusivities, system.size)


def _integrand(stencil: Stencil, integrand: Integrand) -> str:
    """An integrand as an object, with its features as a program for ``intervals.js``."""
    coordinates = (X, Y)[: stencil.dimension]
    bounded = program((*integrand.parameters, *coordinates), integrand.features)
    line_of = dict(zip(integrand.features, bounded["results"], strict=True))
    features = []
    for feature, line in line_of.items():
        axes = [axis for axis, coordinate in enumerate(coordinates) if feature.has(coordinate)]
        parts = [line_of[each] for each in integrand.features if feature.has(each)]
        features.append(
            {"line": line, "axes": axes, "parts": parts, "mayBeSingular": may_be_singular(feature)}
        )
    # The spacing is numbered after the model's parameters.
    numbers = {p: i for i, p in enumerate(stencil.system.p)}
    facts = {
        "parameters": [numbers.get(symbol, len(numbers)) for symbol in integrand.parameters],
        "spans": integrand.spans,
        "axes": integrand.axes,
        "isWeighted": integrand.conductance != 1,
        "lines": bounded["lines"],
        "features": features,
    }
    formulas = [integrand.expression, integrand.conductance]
    at = method("at", [integrand.parameters, coordinates], formulas)
    return f"{{ ...{json.dumps(facts)}, {at} }}"
