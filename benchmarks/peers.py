"""The same Euler steps in turingbook and in its peers: NumPy, py-pde and pystencils.

Each version is written in the way that the program's own users would write it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

import turingbook as tb
from turingbook.symbolic.system import Array

#: Takes the two starting fields and a number of steps, and returns the prey.
Advance = Callable[[Array, Array, int], Array]


@dataclass(frozen=True)
class Case:
    """A model, with its right-hand sides also written out in Python for the peers.

    ``rates(u, v, laplace)`` works on NumPy arrays and on sympy symbols. Its ``laplace`` takes a
    function of ``u`` and ``v``, and returns the discrete Laplacian of that function's value.
    """

    name: str
    model: tb.Model
    spacing: float
    rates: Callable[[Any, Any, Any], tuple[Any, Any]]
    dt: float = 0.01


def _holling_iii(u: Any, v: Any, laplace: Any) -> tuple[Any, Any]:
    squared = u * u
    feeding = squared * v / (squared + v * v)
    spread_u, spread_v = laplace(lambda u, v: u), laplace(lambda u, v: v)
    return (
        u * (1 - u) - 2.5 * feeding + 0.2 * spread_u + 0.4 * spread_v,
        1.1 * feeding - 1.05 * v + 0.05 * spread_u + 0.2 * spread_v,
    )


def _rosenzweig_macarthur(u: Any, v: Any, laplace: Any) -> tuple[Any, Any]:
    feeding = u * v / (u + 0.2)
    return (
        u * (1 - u) - feeding + laplace(lambda u, v: u),
        0.4 * feeding - 0.27 * v + laplace(lambda u, v: (2 + 6 * u) * v),
    )


LINEAR = Case("linear", tb.papers.holling_iii, 0.25, _holling_iii)
NONLINEAR = Case("nonlinear", tb.papers.rosenzweig_macarthur, 1.0, _rosenzweig_macarthur)


def _response(name: str, text: str, eaten: Callable[[Any, Any], Any]) -> Case:
    """A predator-prey model with the functional response ``text``.

    ``eaten(u, library)`` is the same response in Python, where ``library`` is NumPy or sympy.
    """

    def rates(u: Any, v: Any, laplace: Any) -> tuple[Any, Any]:
        feeding = eaten(u, np if isinstance(u, np.ndarray) else sympy) * v
        return (
            u * (1 - u) - feeding + laplace(lambda u, v: u),
            feeding - 0.6 * v + laplace(lambda u, v: v),
        )

    equations = {
        "u": f"u*(1 - u) - ({text})*v + laplace(u)",
        "v": f"({text})*v - 0.6*v + laplace(v)",
    }
    return Case(name, tb.Model(equations, {"n": 2.3}), 1.0, rates)


RESPONSES = [
    _response("Ivlev, `1 - exp(-n*u)`", "1 - exp(-n*u)", lambda u, f: 1 - f.exp(-2.3 * u)),
    _response("Hill, `u^n/(0.2 + u^n)`", "u^n/(0.2 + u^n)", lambda u, f: (p := u**2.3) / (0.2 + p)),
    _response("`tanh(n*u)`", "tanh(n*u)", lambda u, f: f.tanh(2.3 * u)),
]


def turingbook(
    case: Case, shape: tuple[int, ...], threads: int = 1, grid: tb.Grid | None = None
) -> Advance:
    cells = grid or tb.Grid(shape, case.spacing)

    def advance(u: Array, v: Array, steps: int) -> Array:
        initial = dict(zip(case.model.species, (u, v), strict=True))
        run = tb.simulate(
            case.model, cells, t_end=steps * case.dt, dt=case.dt, initial=initial, threads=threads
        )
        return run[case.model.species[0]][-1]

    return advance


def numpy(case: Case, shape: tuple[int, ...]) -> Advance:
    inner = (slice(1, -1),) * len(shape)

    def advance(u: Array, v: Array, steps: int) -> Array:
        state = np.array([np.pad(u, 1), np.pad(v, 1)])

        def laplace(potential: Any) -> Array:
            w = potential(*state)
            if len(shape) == 1:
                return (w[2:] + w[:-2] - 2 * w[inner]) * case.spacing**-2
            around = w[2:, 1:-1] + w[:-2, 1:-1] + w[1:-1, 2:] + w[1:-1, :-2]
            return (around - 4 * w[inner]) * case.spacing**-2

        for _ in range(steps):
            _mirror(state)
            rates = case.rates(state[0][inner], state[1][inner], laplace)
            for field, rate in zip(state, rates, strict=True):
                field[inner] += case.dt * rate
        return state[0][inner]

    return advance


def py_pde(case: Case, shape: tuple[int, ...], boundary: Any = "no-flux") -> Advance:
    import pde

    pde.config["backend.numba.multithreading"] = "never"
    grid = pde.CartesianGrid([(0, n * case.spacing) for n in shape], shape, boundary == "periodic")
    texts = {name: text.replace("^", "**") for name, text in case.model.equations.items()}
    walls = {"derivative": 0} if boundary == "no-flux" else boundary
    equation = pde.PDE(texts, consts=dict(case.model.parameters), bc=walls)
    state = pde.FieldCollection([pde.ScalarField(grid, 0.5), pde.ScalarField(grid, 0.5)])
    # Make the stepper once, here, so that py-pde's time does not include compiling.
    stepper = pde.EulerSolver(equation, backend="numba").make_stepper(state, dt=case.dt)

    def advance(u: Array, v: Array, steps: int) -> Array:
        state.data[:] = u, v
        stepper(state, 0.0, steps * case.dt)
        return state.data[0].copy()

    return advance


def pystencils(case: Case, shape: tuple[int, ...], bare: bool = False) -> Advance:
    """The steps in pystencils.

    With ``bare``, the ghost cells are filled only before the first step. Later steps are then
    wrong, but they show the best speed that the kernel can reach.
    """
    import pystencils as ps

    buffers = np.ones((2, 2, *(n + 2 for n in shape)))
    arrays = dict(zip("uvUV", [*buffers[0], *buffers[1]], strict=True))
    u, v, new_u, new_v = (ps.Field.create_from_numpy_array(*item) for item in arrays.items())
    offsets = [tuple(sign * axis) for axis in np.eye(len(shape), dtype=int) for sign in (1, -1)]

    def laplace(potential: Any) -> Any:
        around = sum(potential(u[offset], v[offset]) for offset in offsets)
        return (around - len(offsets) * potential(u.center, v.center)) * case.spacing**-2

    rates = case.rates(u.center, v.center, laplace)
    updates = [
        ps.Assignment(new.center, old.center + case.dt * rate)
        for new, old, rate in zip((new_u, new_v), (u, v), rates, strict=True)
    ]
    shared = ps.simp.sympy_cse(ps.AssignmentCollection(updates))
    kernel = ps.create_kernel(shared, target=ps.Target.CurrentCPU).compile()
    inner = (slice(1, -1),) * len(shape)

    def advance(u: Array, v: Array, steps: int) -> Array:
        old, new = buffers
        old[0][inner], old[1][inner] = new[0][inner], new[1][inner] = u, v
        _mirror(new)
        for step in range(steps):
            if not (bare and step):
                _mirror(old)
            kernel(u=old[0], v=old[1], U=new[0], V=new[1])
            old, new = new, old
        return old[0][inner].copy()

    return advance


def _mirror(state: Array) -> None:
    """Fill the ghost cells of both species for no-flux walls."""
    state[:, 0], state[:, -1] = state[:, 1], state[:, -2]
    if state.ndim == 3:
        state[:, :, 0], state[:, :, -1] = state[:, :, 1], state[:, :, -2]
