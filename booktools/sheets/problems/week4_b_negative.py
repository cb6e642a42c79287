"""Is a negative density the fault of the model or of the method?"""

from __future__ import annotations

import warnings

import numpy as np

import turingbook as tb

from ..checks import apart, require, yes_or_no
from ..problem import Answers, Ask, Between, Part, Problem, Values

#: The number of cells and the time step, for the coarse grid and for the fine one.
GRIDS = ((16, 0.0008), (32, 0.0002))
T_END = 40


def first_negative(model: tb.Model, state: Values, length: float, cells: int, dt: float) -> float:
    grid = tb.Grid((cells,), spacing=length / cells)
    prey = state["u"] * (1 + 0.5 * np.cos(np.pi * grid.axes[0] / length))
    try:
        with warnings.catch_warnings(action="ignore", category=tb.NegativeDensityWarning):
            run = tb.simulate(model, grid, t_end=T_END, dt=dt, initial={**state, "u": prey})
    except tb.SimulationError as error:
        run = error.run
    require(run.negative.get("u", T_END) < 0.8 * T_END, "the prey do not go negative in good time")
    return run.negative["u"]


def solve(values: Values) -> Answers:
    length, epsilon, w = values["L"], values["epsilon"], values["w"]
    model = tb.papers.harrison.with_parameters({n: values[n] for n in ("m", "d11", "d12")})
    linear = tb.linearise(model)
    d11, d12 = linear.diffusion[0]
    require(apart(4 * epsilon * d11, -w * d12, 0.15), "the rate at the wall is nearly zero")
    left, right = ((np.pi / length) ** 2 * (4 * epsilon * d11 + sign * w * d12) for sign in (1, -1))
    growth = linear.growth_rate(np.pi / length)
    require(growth > 0.08, "the ripple does not clearly grow")

    coarse, fine = (first_negative(model, linear.state, length, *grid) for grid in GRIDS)
    require(not apart(coarse, fine, 0.02), "the time depends on the grid")
    return {
        "rate_left": left,
        "rate_right": right,
        "negative_at_once": yes_or_no(left < 0),
        "epsilon_critical": -w * d12 / (4 * d11),
        "growth_rate": growth,
        "time_16_cells": coarse,
        "time_32_cells": fine,
        "prey_made": -d12 * w * np.pi**2 / (4 * length),
    }


PROBLEM = Problem(
    title="The model or the method?",
    text=r"""
        Take the model of Problem 1 with the chapter's $b = 9$, $c = 0.5$, $h = 0.45$ and
        $d_{21} = 0.01$, and the new values below. The habitat is $0 \le x \le L$, with no flux
        through its ends.
    """,
    values={
        "m": Between("m", "0.100", "0.300"),
        "d11": Between("d_{11}", "0.0080", "0.0120"),
        "d12": Between("d_{12}", "-0.0320", "-0.0220"),
        "L": Between("L", "1.00", "1.60"),
        "epsilon": Between(r"\varepsilon", "0.080", "0.380"),
        "w": Between("w", "0.15", "0.55"),
    },
    parts=(
        Part(
            r"""
            Start from $u = \varepsilon(1 - \cos(2\pi x/L))$ and $v = 1 - w\cos(\pi x/L)$. Find
            $\partial u/\partial t$ at $t = 0$ at each of the two walls. Do the prey go negative at
            once? With your other values fixed, at what $\varepsilon$ does the answer change?
            """,
            marks=4,
            method=r"""
            The prey's kinetics vanish where $u = 0$, which leaves
            $\partial u/\partial t = (\pi/L)^2 (4\varepsilon d_{11} \pm wd_{12})$, with the plus at
            $x = 0$ [2]. The prey go negative if that is negative [1], which is at $x = 0$ for
            $\varepsilon < -wd_{12}/(4d_{11})$ [1].
            """,
            asks=(
                Ask("rate_left", "at $x = 0$"),
                Ask("rate_right", "at $x = L$"),
                Ask("negative_at_once", "negative at once"),
                Ask("epsilon_critical", r"critical $\varepsilon$"),
            ),
        ),
        Part(
            r"""
            **Computer.** Find the growth rate of a small ripple $\cos(\pi x/L)$ about coexistence.
            """,
            marks=2,
            method=r"""
            It is `tb.linearise(model).growth_rate(np.pi/L)` [2].
            """,
            asks=(Ask("growth_rate", "growth rate"),),
        ),
        Part(
            r"""
            **Computer.** The lines below start from a large ripple, with both densities positive.
            Give the time `run.negative["u"]` at which the prey first go negative: for `n = 16` with
            `dt = 0.0008`, and for `n = 32` with `dt = 0.0002`. Expect a warning. Do the
            two times put the blame on the model or on the method?

            ```
            state = tb.linearise(model).state
            start = {"u": lambda x: state["u"]*(1 + 0.5*np.cos(np.pi*x/L)), "v": state["v"]}
            grid = tb.Grid((n,), spacing=L/n)
            try:
                run = tb.simulate(model, grid, t_end=40, dt=dt, initial=start)
            except tb.SimulationError as error:
                run = error.run
            ```
            """,
            marks=4,
            method=r"""
            The two times [2] differ by 2% at most. A fault of the method would recede as the grid
            and step are refined, so the model is to blame [2].
            """,
            asks=(
                Ask("time_16_cells", "time, 16 cells", 0.002),
                Ask("time_32_cells", "time, 32 cells", 0.002),
            ),
        ),
        Part(
            r"""
            Someone replaces $d_{12} \nabla^2 v$ by $d_{12} (u/u^*)\nabla^2 v$, where $(u^*, v^*)$
            is coexistence. Say why this leaves the rate in (b) as it is, and keeps the prey in (a)
            from going negative. Then integrate the new term over the habitat, for
            $u = u^*(1 + 0.5\cos(\pi x/L))$ and $v = v^* + w\cos(\pi x/L)$. Why does the result show
            that the new term does not describe movement?
            """,
            marks=5,
            method=r"""
            The new factor is 1 at coexistence, so the linearisation is the same [1]. It is zero
            where $u = 0$, so nothing pushes the prey below zero [1]. The integral is
            $-d_{12} w\pi^2/(4L)$ [2]. Movement between walls cannot change the total of prey, but
            this term makes prey: it is not the divergence of a flow [1].
            """,
            asks=(Ask("prey_made", "integral"),),
        ),
    ),
    solve=solve,
)
