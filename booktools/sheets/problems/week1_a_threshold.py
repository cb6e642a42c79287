"""From the kinetics to Turing's threshold, by hand."""

from __future__ import annotations

import numpy as np

import turingbook as tb

from ..checks import apart, require, yes_or_no
from ..problem import Answers, Ask, Between, Part, Problem, Values

MODEL = tb.Model(
    {"u": "u*(a + b*u - u^2) - b*u*v + d1*laplace(u)", "v": "s*v*(u - v) + d2*laplace(v)"},
    {"a": 1, "b": 4, "s": 4, "d1": 1, "d2": 16},
)


def solve(values: Values) -> Answers:
    model = MODEL.with_parameters(values)
    # Give the equilibrium, because the package's own search for one is slow.
    linear = tb.linearise(model, state=dict.fromkeys("uv", values["a"] ** 0.5))
    (fu, fv), (gu, gv) = linear.jacobian
    require(fu > 1, "the prey is not clearly an activator")
    require(fu < -gv and apart(fu, -gv, 0.2), "coexistence is not clearly stable")

    threshold = tb.turing_threshold(model, "d2", (0.1, 200), state=linear.state)
    require(apart(values["d2"], threshold.value, 0.15), "d2 is too near its threshold")
    return {
        "u_star": linear.state["u"],
        "f_u": fu,
        "f_v": fv,
        "g_u": gu,
        "g_v": gv,
        "trace": fu + gv,
        "determinant": np.linalg.det(linear.jacobian),
        "s_hopf": tb.hopf_threshold(model, "s", (0.1, 20), state=linear.state).value,
        "d2_threshold": threshold.value,
        "k_c": threshold.wavenumber,
        "turing_unstable": yes_or_no(linear.regime == "turing"),
        "growth_rate": linear.growth_rate(threshold.wavenumber),
    }


PROBLEM = Problem(
    title="From the kinetics to a threshold",
    text=r"""
        Prey $u$ and predators $v$ live on an unbounded line. They obey the primer's model, except
        that rare prey breed at the rate $a$:

        $$\frac{\partial u}{\partial t} = u(a + bu - u^2) - buv + d_1 \nabla^2 u, \qquad
          \frac{\partial v}{\partial t} = sv(u - v) + d_2 \nabla^2 v.$$
    """,
    values={
        "a": Between("a", "0.60", "1.60"),
        "b": Between("b", "3.50", "5.50"),
        "s": Between("s", "3.00", "6.00"),
        "d1": Between("d_1", "0.50", "1.50"),
        "d2": Between("d_2", "4.0", "18.0"),
    },
    parts=(
        Part(
            r"""
            Find the uniform equilibrium $(u^*, v^*)$ at which both densities are positive, and the
            four entries of the Jacobian $J$ of the kinetics there.
            """,
            marks=4,
            method=r"""
            The predators are steady when $v = u$, and then $u^* = v^* = \sqrt{a}$ [1]. There
            $f_u = u^*(b - 2u^*)$, $f_v = -bu^*$, $g_u = su^*$ and $g_v = -su^*$ [3].
            """,
            asks=(
                Ask("u_star", "$u^* = v^*$"),
                Ask("f_u", "$f_u$"),
                Ask("f_v", "$f_v$"),
                Ask("g_u", "$g_u$"),
                Ask("g_v", "$g_v$"),
            ),
        ),
        Part(
            r"""
            Give the trace and the determinant of $J$, and deduce that the equilibrium is stable
            without movement. With your $a$ and $b$, below what value $s_H$ of $s$ is it unstable?
            """,
            marks=3,
            method=r"""
            $\operatorname{tr} J = u^*(b - 2u^* - s)$ is negative and $\det J = 2sau^*$ is positive
            [2]. The trace changes sign at $s_H = b - 2u^*$ [1].
            """,
            asks=(
                Ask("trace", r"$\operatorname{tr} J$"),
                Ask("determinant", r"$\det J$"),
                Ask("s_hopf", "$s_H$"),
            ),
        ),
        Part(
            r"""
            Keep your $a$, $b$, $s$ and $d_1$, and let $d_2$ vary. Find the threshold $d_2^T$ above
            which there is Turing instability, and the wavenumber $k_c$ of the first ripple to grow.
            """,
            marks=5,
            method=r"""
            At the threshold $d_2 f_u + d_1 g_v = 2\sqrt{d_1 d_2 \det J}$ [1]. This is a
            quadratic in $\sqrt{d_2}$, whose positive root gives
            $d_2^T = d_1 (\sqrt{\det J} + \sqrt{\det J - f_u g_v})^2 / f_u^2$ [3]. Then
            $k_c^4 = \det J/(d_1 d_2^T)$ [1].
            """,
            asks=(Ask("d2_threshold", "$d_2^T$"), Ask("k_c", "$k_c$")),
        ),
        Part(
            r"""
            Now use your own $d_2$. Is the equilibrium Turing unstable? **Computer:** type the model
            into `tb.Model`, and use `tb.linearise(model).growth_rate(k)` to find the growth rate of
            the ripple with the wavenumber $k_c$ from (c).
            """,
            marks=3,
            method=r"""
            It is unstable if $d_2 > d_2^T$ [1]. The growth rate is the larger real part of the
            eigenvalues of $J - k_c^2 D$, and has the sign of $d_2 - d_2^T$ [2].
            """,
            asks=(
                Ask("turing_unstable", "Turing unstable"),
                Ask("growth_rate", "growth rate", 0.01),
            ),
        ),
    ),
    solve=solve,
)
