"""Seeded random models on coarse grids, against a Fourier method."""

import numpy as np
import pytest

import turingbook as tb
from tests.fourier import Fourier

pytestmark = pytest.mark.filterwarnings("error")

LENGTH = 2 * np.pi
T_END = 3

# Only the values are drawn, so that few kernels are compiled.
REACTIONS = {"u": "r*u*(1 + s*cos(x)*cos(t) - u - a*v)", "v": "b*u^2/(1 + u) - m*v"}
MOVEMENTS = {
    "diffusion": ("d*laplace(u)", "e*laplace(v)"),
    "cross-diffusion": ("laplace(d*u*(1 + p*v))", "laplace(e*v*(1 + q*u))"),
    "taxis": ("d*laplace(u) - divergence(chi*u/(1 + v)*gradient(v))", "e*laplace(v)"),
    "drift": ("d*laplace(u) - d_dx(c*u)", "e*laplace(v) + d_dx(w*(2 + sin(x))*v)"),
}


def draw_values(random):
    d = 10 ** random.uniform(-2, -1.3)
    ranges = {
        "r": (1, 3),
        "s": (0, 0.8),
        "a": (0.2, 1),
        "b": (1, 3),
        "m": (0.3, 1),
        "e": (0.02, 0.1),
        "p": (1, 5),
        "q": (0, 2),
        "chi": (5 * d, 15 * d),
        "c": (-1, 1),
        "w": (-0.2, 0.2),
    }
    return {"d": d} | {name: random.uniform(*ends) for name, ends in ranges.items()}


def draw_start(random, dimension, is_closed):
    """A smooth and positive function of position. It is even if the habitat is closed."""
    numbers = random.integers(1, 4, (3, dimension))
    phases = random.uniform(0, 0 if is_closed else 2 * np.pi, (3, dimension))
    amplitudes = random.uniform(0.3, 0.7, 3) * random.choice([-1, 1], 3)

    def start(*coordinates):
        exponent = 0
        for amplitude, ks, shifts in zip(amplitudes, numbers, phases, strict=True):
            waves = zip(ks, coordinates, shifts, strict=True)
            exponent += amplitude * np.prod([np.cos(k * x + s) for k, x, s in waves], axis=0)
        return 0.4 * np.exp(exponent)

    return start


def fourier_rates(kind, space, *, r, s, a, b, m, d, e, p, q, chi, c, w):
    """The same equations, written out again in NumPy."""
    x = space.coordinates[0]

    def movement(u, v):
        if kind == "cross-diffusion":
            return space.laplace(d * u * (1 + p * v)), space.laplace(e * v * (1 + q * u))
        of_u, of_v = d * space.laplace(u), e * space.laplace(v)
        if kind == "taxis":
            of_u -= space.spreading(chi * u / (1 + v), v)
        if kind == "drift":
            of_u -= space.derivative(c * u)
            of_v += space.derivative(w * (2 + np.sin(x)) * v)
        return of_u, of_v

    def rates(t, u, v):
        of_u, of_v = movement(u, v)
        of_u += r * u * (1 + s * np.cos(x) * np.cos(t) - u - a * v)
        of_v += b * u**2 / (1 + u) - m * v
        return of_u, of_v

    return rates


def assert_agrees(kind, dimension, seed):
    random = np.random.default_rng([seed, dimension, list(MOVEMENTS).index(kind)])
    values, is_closed = draw_values(random), kind != "drift" and seed % 2 == 1
    start = {name: draw_start(random, dimension, is_closed) for name in "uv"}
    cells = int(random.integers(8, 14))
    boundary = "no-flux" if is_closed else "periodic"
    grid = tb.Grid((cells,) * dimension, LENGTH / cells, boundary)
    movements = dict(zip("uv", MOVEMENTS[kind], strict=True))
    model = tb.Model({name: f"{REACTIONS[name]} + {movements[name]}" for name in "uv"}, values)
    run = tb.simulate(model, grid, t_end=T_END, initial=start)

    space = Fourier(LENGTH, 135 if dimension == 1 else 75, dimension)
    fields = space.solve(fourier_rates(kind, space, **values), start.values(), T_END)
    for name, field in zip("uv", fields, strict=True):
        exact = space.at(field, *grid.coordinates)
        np.testing.assert_allclose(run[name][-1], exact, rtol=0, atol=0.01 * np.ptp(field))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.exhaustive) for s in range(1, 16))]
)
@pytest.mark.parametrize("kind", MOVEMENTS)
def test_on_a_line_the_error_is_within_a_hundredth_of_the_pattern(kind, seed):
    assert_agrees(kind, 1, seed)


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", MOVEMENTS)
def test_in_a_plane_the_error_is_within_a_hundredth_of_the_pattern(kind, seed):
    assert_agrees(kind, 2, seed)
