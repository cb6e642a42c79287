"""The models of the book's papers. Each has the parameter values of one figure in its paper."""

from .model import Model

__all__ = [
    "harrison",
    "holling_iii",
    "holling_tanner",
    "population_pressure",
    "rosenzweig_macarthur",
]

#: Ratio-dependent Holling-Tanner kinetics with Smith growth and self-diffusion, as in Figure 3.
holling_tanner = Model(
    {
        "u": "r*u*(K - u)/(K + c*u) - m*u*v/(u + a*v) + d1*laplace(u)",
        "v": "s*v*(1 - h*v/u) + d2*laplace(v)",
    },
    {"r": 1, "K": 4, "c": 0.8, "m": 1, "a": 0.4, "h": 0.7, "s": 1, "d1": 0.025, "d2": 1},
)

#: Ratio-dependent Holling III kinetics with linear cross-diffusion, as in Figure 2(a).
holling_iii = Model(
    {
        "u": "u*(1 - u) - alpha*u^2*v/(u^2 + v^2) + d11*laplace(u) + d12*laplace(v)",
        "v": "beta*u^2*v/(u^2 + v^2) - gamma*v + d21*laplace(u) + d22*laplace(v)",
    },
    {"alpha": 2.5, "beta": 1.1, "gamma": 1.05, "d11": 0.2, "d12": 0.4, "d21": 0.05, "d22": 0.2},
)

#: Ratio-dependent Holling III kinetics, with predators that move faster where prey is dense.
#: The values are those printed for Figure 3(a), and give no positive equilibrium. The chapter shows
#: why, and which values do work.
population_pressure = Model(
    {
        "u": "u*(1 - u) - a*u^2*v/(u^2 + v^2) + d_u*laplace(u)",
        "v": "c*u^2*v/(u^2 + v^2) - b*v + d_v*laplace((1 + d*u)*v)",
    },
    {"a": 2.3, "b": 0.7, "c": 1.13, "d_u": 1, "d_v": 1, "d": 5},
)

#: Harrison's functional response with linear cross-diffusion, as in Figure 1(c).
#: With these values the prey goes negative and the run blows up, unless it is given a floor.
harrison = Model(
    {
        "u": "u*(1 - u) - c*u*v/(m*v + 1) + d11*laplace(u) + d12*laplace(v)",
        "v": "b*u*v/(m*v + 1) - h*v + d21*laplace(u) + d22*laplace(v)",
    },
    {"b": 9, "c": 0.5, "h": 0.45, "m": 0.25, "d11": 0.01, "d12": -0.025, "d21": 0.01, "d22": 1},
)

#: Rosenzweig-MacArthur kinetics with density-dependent cross-diffusion, as in Figure 8.
rosenzweig_macarthur = Model(
    {
        "N": "N*(1 - N) - N*P/(N + c) + laplace(N)",
        "P": "a*N*P/(N + c) - b*P + d1*laplace(P) + d2*laplace(N*P)",
    },
    {"a": 0.4, "b": 0.27, "c": 0.2, "d1": 2, "d2": 6},
)
