"""Check that values are feasible, and linearise a nonlinear flux."""

from __future__ import annotations

import numpy as np

import turingbook as tb

from ..checks import apart, require, yes_or_no
from ..problem import Answers, Ask, Between, Part, Problem, Values


def prey_at(a: float, b: float, c: float) -> float:
    """The prey's equilibrium by its formula, since the package would refuse a negative one."""
    return 1 - a * np.sqrt(b * (c - b)) / c


def solve(values: Values) -> Answers:
    a, b, c, d = (values[name] for name in "abcd")
    require(apart(values["b0"], b, 0.05), "the manuscript's death rate is nearly b")
    claimed = prey_at(a, values["b0"], c)
    require(abs(claimed) > 0.04, "the manuscript's values are nearly on the borderline")
    require(c > 1.04 * b, "the predators barely survive, or do not")
    prey = prey_at(a, b, c)
    require(prey > 0.2, "the prey barely survive, or do not")

    model = tb.papers.population_pressure.with_parameters(a=a, b=b, c=c, d=d)
    linear = tb.linearise(model, state={"u": prey, "v": prey * np.sqrt(c / b - 1)})
    require(np.trace(linear.jacobian) < -0.04, "coexistence is not clearly stable")
    require(linear.regime == "turing", "there is no Turing instability")
    threshold = tb.turing_threshold(model, "d", (0, d), state=linear.state)
    require(apart(d, threshold.value, 0.2), "d is too near its threshold")
    return {
        "u_manuscript": claimed,
        "coexist": yes_or_no(claimed > 0),
        "u_star": linear.state["u"],
        "v_star": linear.state["v"],
        "D_21": linear.diffusion[1, 0],
        "D_22": linear.diffusion[1, 1],
        "d_threshold": threshold.value,
        "wavelength": 2 * np.pi / linear.fastest_wavenumber,
    }


PROBLEM = Problem(
    title="Population pressure",
    text=r"""
        This is `tb.papers.population_pressure` with $d_u = d_v = 1$, on an unbounded line:

        $$\frac{\partial u}{\partial t} = u(1 - u) - \frac{au^2 v}{u^2 + v^2} + \nabla^2 u, \qquad
          \frac{\partial v}{\partial t} = \frac{cu^2 v}{u^2 + v^2} - bv + \nabla^2 [(1 + du)v].$$
    """,
    values={
        "a": Between("a", "2.05", "2.50"),
        "b": Between("b", "0.95", "1.20"),
        "c": Between("c", "1.05", "1.30"),
        "d": Between("d", "8.0", "24.0"),
        "b0": Between("b_0", "0.55", "1.00"),
    },
    parts=(
        Part(
            r"""
            A manuscript uses your $a$ and $c$, but the death rate $b_0$ in place of $b$. What does
            formula (i) of the population-pressure chapter give for $u^*$? Has the manuscript's
            model an equilibrium at which both densities are positive?
            """,
            marks=3,
            method=r"""
            $u^* = 1 - ae/c$, where $e = \sqrt{b_0 (c - b_0)}$ [2]. There is such an
            equilibrium only if this is positive [1].
            """,
            asks=(Ask("u_manuscript", "$u^*$", 0.01), Ask("coexist", "coexistence")),
        ),
        Part(
            r"""
            From here on the death rate is your $b$. Find the positive equilibrium $(u^*, v^*)$.
            Linearise the movement terms about it, to the form $D\,\nabla^2 \delta$ with
            $\delta = (u - u^*, v - v^*)$. Give the second row $(D_{21}, D_{22})$ of $D$ at your
            $d$.
            """,
            marks=4,
            method=r"""
            $u^*$ is as in (a) with $b$ for $b_0$, and $v^* = eu^*/b$ [2]. Dropping the product
            of small terms leaves $D_{21} = dv^*$ and $D_{22} = 1 + du^*$ [2].
            """,
            asks=(
                Ask("u_star", "$u^*$"),
                Ask("v_star", "$v^*$"),
                Ask("D_21", "$D_{21}$"),
                Ask("D_22", "$D_{22}$"),
            ),
        ),
        Part(
            r"""
            Let $d$ rise from zero. Find by hand the pressure $d_T$ at which Turing instability
            begins. You may take the Jacobian from that chapter's (ii) or from `tb.linearise`.
            """,
            marks=5,
            method=r"""
            In the population-pressure chapter's (9), $L_1 = p + sd$, with
            $p = \operatorname{tr} J$ and $s = a_{11} u^* - a_{12} v^*$ [2].
            The threshold solves $(p + sd)^2 = 4(1 + du^*)\det J$ [1]. It is the larger
            root, which has $L_1 > 0$ [2].
            """,
            asks=(Ask("d_threshold", "$d_T$"),),
        ),
        Part(
            r"""
            **Computer.** At your own $d$, find the wavelength of the ripple that grows fastest.
            """,
            marks=3,
            method=r"""
            It is $2\pi$ over `tb.linearise(model).fastest_wavenumber` [3]. The lowest point of the
            parabola is not the fastest ripple, except at the threshold, and earns one mark only.
            """,
            asks=(Ask("wavelength", "wavelength"),),
        ),
    ),
    solve=solve,
)
