"""Each problem solved from the words on its sheet: by formulas and SciPy, without the package."""

import numpy as np
from numpy import cos, pi, sqrt
from scipy.integrate import quad, solve_ivp
from scipy.optimize import minimize_scalar


def yes(condition):
    return "yes" if condition else "no"


def jacobian(kinetics, u, v):
    """By a complex step, which has no cancellation."""
    return np.imag([kinetics(u + 1e-30j, v), kinetics(u, v + 1e-30j)]).T / 1e-30


def growth(J, D, k):
    (a, b), (c, d) = np.array(J) - k**2 * np.array(D)
    return ((a + d) / 2 + sqrt((a - d) ** 2 / 4 + b * c + 0j)).real


def det(J):
    return J[0][0] * J[1][1] - J[0][1] * J[1][0]


def threshold(B, det_D, det_J):
    """The root of B² = 4 det D det J with B > 0. B and det D are given as (slope, intercept)."""
    B, det_D = np.poly1d(B), np.poly1d(det_D)
    (root,) = (root for root in (B**2 - det_D * (4 * det_J)).roots if B(root) > 0)
    return root, (det_J / det_D(root)) ** 0.25


def second(w, dx):
    return np.diff(np.concatenate([w[:1], w, w[-1:]]), 2) / dx**2


def lines(kinetics, D, start, dx, times, **options):
    """The method of lines, with the species interleaved so that the Jacobian is banded."""

    def rates(_, w):
        u, v = w[::2], w[1::2]
        return (np.array(kinetics(u, v)) + np.dot(D, [second(u, dx), second(v, dx)])).T.ravel()

    w = np.column_stack(np.broadcast_arrays(*start)).ravel()
    options |= {"method": "LSODA", "lband": 3, "uband": 3, "rtol": 1e-7, "atol": 1e-10}
    return solve_ivp(rates, (0, times[-1]), w, t_eval=times, **options)


def centres(cells, length):
    return (np.arange(cells) + 0.5) * length / cells


def week1_a_threshold(a, b, s, d1, d2):
    u = sqrt(a)
    J = jacobian(lambda u, v: (u * (a + b * u - u**2) - b * u * v, s * v * (u - v)), u, u)
    (fu, fv), (gu, gv) = J
    critical, k = threshold([fu, d1 * gv], [d1, 0], det(J))
    rate = growth(J, np.diag([d1, d2]), k)
    first = [u, fu, fv, gu, gv, fu + gv, det(J), b - 2 * u]
    return [*first, critical, k, yes(d2 > critical), rate]


def week1_b_habitat(b, s, d2, L):
    J, D = [[b - 2, -b], [s, -s]], np.diag([1, d2])
    low, high = sqrt(np.sort(np.roots([d2, s - d2 * (b - 2), 2 * s])))
    least, greatest = int(low * L / pi) + 1, int(high * L / pi)
    rate, n = max((growth(J, D, n * pi / L), n) for n in range(least, greatest + 1))
    start = 1 + 0.01 * cos(n * pi * centres(64, L) / L), 1
    run = lines(
        lambda u, v: (u * (1 + b * (u - v) - u**2), s * v * (u - v)), D, start, L / 64, [60]
    )
    lengths = np.arange(0.001, 30, 0.001)
    bare = lengths[np.floor(low * lengths / pi) == np.floor(high * lengths / pi)]
    return [low, high, least, greatest, bare.max(), n, rate, run.y[::2].max()]


def week2_a_hopf(K, c, m, a, h, s, d1):
    u = K * (a + h - m) / (a + h + c * m)
    a1 = m * h / (a + h) ** 2 - K * (1 + c) * u / (K + c * u) ** 2
    a2 = -m * h**2 / (a + h) ** 2
    w = -(a1 + a2 / h)
    omega = sqrt(a1 * w)

    def kinetics(_, state):
        u, v = state
        return u * (K - u) / (K + c * u) - m * u * v / (u + a * v), a1 * v * (1 - h * v / u)

    def crest(time, state):
        return kinetics(time, state)[0]

    # At the threshold, z along the unit eigenvector obeys d(1/|z|²)/dt = -2 ω l₁.
    crest.direction = -1
    run = solve_ivp(
        kinetics, (0, 600), [1.003 * u, u / h], "DOP853", events=crest, rtol=1e-11, atol=1e-13
    )
    share = abs(a2) / np.linalg.norm([a2, 1j * omega - a1])
    z = (run.y_events[0][:, 0] - u) / (2 * share)
    l1 = -np.polyfit(run.t_events[0], z**-2, 1)[0] / (2 * omega)
    kind = "supercritical" if l1 < 0 else "subcritical"
    upper = (sqrt(w + a1) - sqrt(w)) ** 2 / d1
    return [u, u / h, a1, a2, a1, 2 * pi / omega, yes(s > a1), l1, kind, upper]


def week2_b_grid(s, d1, d2, dx, dt):
    J, D = np.array([[0.49128, -0.40496], [s / 0.7, -s]]), np.diag([d1, d2])
    limit = 2 / growth(-J, -D, 2 / dx)
    k, kappa = pi / (3 * dx), 1 / dx
    rates = [growth(J, D, k), growth(J, D, kappa), growth(J, D, kappa)]
    return [k, kappa, *rates, dx**2 / (2 * d2), limit, yes(dt < limit)]


def holling_iii(alpha, beta, gamma):
    rho = sqrt(beta / gamma - 1)
    u = 1 - alpha * rho / (1 + rho**2)

    def kinetics(u, v):
        fed = u**2 * v / (u**2 + v**2)
        return u * (1 - u) - alpha * fed, beta * fed - gamma * v

    return u, rho * u, jacobian(kinetics, u, rho * u)


def week3_a_linear(alpha, beta, gamma, d, d12, d21):
    u, v, J = holling_iii(alpha, beta, gamma)
    (fu, fv), (gu, gv) = J
    critical, k = threshold([-fv, d * (fu + gv) - d12 * gu], [-d12, d**2], det(J))
    regime = "ill-posed" if d12 * d21 > d**2 else "Turing unstable" if d21 > critical else "stable"
    return [u, v, fu, fv, gu, gv, critical, k, d**2 / d12, regime]


def week3_b_pressure(a, b, c, d, b0):
    claimed = holling_iii(a, c, b0)[0]
    u, v, J = holling_iii(a, c, b)
    critical, k = threshold([J[0, 0] * u - J[0, 1] * v, np.trace(J)], [u, 1], det(J))
    D = [[1, 0], [d * v, 1 + d * u]]
    fastest = max(np.linspace(0, 2 * k, 8000), key=lambda k: growth(J, D, k))
    return [claimed, yes(claimed > 0), u, v, *D[1], critical, 2 * pi / fastest]


def harrison(b, c, h, m):
    def kinetics(u, v):
        return u * (1 - u) - c * u * v / (1 + m * v), b * u * v / (1 + m * v) - h * v

    v = np.roots([h * m**2, 2 * h * m - b * m + b * c, h - b]).max()
    u = h * (1 + m * v) / b
    return kinetics, u, v, jacobian(kinetics, u, v)


def week4_a_theorem(b, c, h, m, d11, d12, d21):
    _, u, v, J = harrison(b, c, h, m)
    beta = (b * (1 - c / m) / 2 - h) / (h * m)
    E = c * (beta - v) / (1 + m * v)
    assert c < m and beta > 0 and c / m - 1 < E < 0
    B = [-J[1, 0], J[0, 0] + d11 * J[1, 1] - d21 * J[0, 1]]
    critical, _ = threshold(B, [-d21, d11], det(J))
    counterexample = 4 * d11 > (d12 + d21) ** 2 and d12 < critical
    return [u, v, 1 - c / m, beta, E, -2 * sqrt(d11) - d21, critical, yes(counterexample)]


def week4_b_negative(m, d11, d12, L, epsilon, w):
    kinetics, u, v, J = harrison(9, 0.5, 0.45, m)
    D = [[d11, d12], [0.01, 1]]
    k = pi / L

    def curvature(field, x):
        return (field(x - 1e-4) - 2 * field(x) + field(x + 1e-4)) / 1e-8

    def predators(x):
        return 1 - w * cos(k * x)

    bend = curvature(lambda x: 1 - cos(2 * k * x), 0)  # the same at both walls
    left, right = (d11 * epsilon * bend + d12 * curvature(predators, x) for x in (0, L))
    critical = -d12 * curvature(predators, 0) / (d11 * bend)
    made, _ = quad(lambda x: d12 * (1 + 0.5 * cos(k * x)) * -w * k**2 * cos(k * x), 0, L)

    def least_prey(_, state):
        return state[::2].min()

    least_prey.terminal = True
    times = []
    for n in (16, 32):
        start = u * (1 + 0.5 * cos(pi * centres(n, L) / L)), v
        times.append(lines(kinetics, D, start, L / n, [40], events=least_prey).t_events[0][0])
    return [left, right, yes(left < 0), critical, growth(J, D, k), *times, made]


def week5_a_front(a, b, c, d1, d2, q):
    gamma, M, x = a / (1 + c) - b, d1 + d2, centres(800, 800)
    half = (1 - b * c / (a - b)) * (b * c / (a - b) + c) / 2

    def speed(P):
        """The front's speed from t = 130 on.

        That is about the later half of the time for which the front is clear of the wall.
        """
        N, places = np.ones(800), []
        for step in range(1, 10_001):
            fed = N * P / (N + c)
            N, P = (
                N + 0.02 * (N * (1 - N) - fed + second(N, 1)),
                P + 0.02 * (a * fed - b * P + second((d1 + d2 * N) * P, 1)),
            )
            if step >= 6500 and step % 500 == 0:
                i = np.flatnonzero(half < P)[-1]
                places.append(i + (P[i] - half) / (P[i] - P[i + 1]))
        return np.polyfit(np.arange(130, 201, 10), places, 1)[0]

    slowest = minimize_scalar(lambda p: gamma / p + M * p, bounds=(0.01, 2))
    s = gamma / q + M * q
    p = np.roots([M, -s, gamma]).max()
    return [gamma, M, slowest.fun, s, p, *(speed(0.1 * np.exp(-each * x)) for each in (q, p))]


def rosenzweig_macarthur(a, b, c):
    def kinetics(N, P):
        return N * (1 - N) - N * P / (N + c), a * N * P / (N + c) - b * P

    N = b * c / (a - b)
    P = (1 - N) * (N + c)
    return kinetics, N, P, jacobian(kinetics, N, P)


def week5_b_cycles(a, b, c, d1):
    kinetics, N, P, J = rosenzweig_macarthur(a, b, c)
    sigma = J[0, 0] / 2
    state, crossings = (0.5, 0.2), []
    for step in range(60_000):  # Euler's method, as the sheet asks
        (n, p), (f, g) = state, kinetics(*state)
        state = n + 0.01 * f, p + 0.01 * g
        if n < N <= state[0]:
            crossings.append(0.01 * step + (N - n) / f)
    first = [N, P, a * (1 - c) / (1 + c), sigma, 2 * pi / sqrt(det(J) - sigma**2)]
    _, N, P, J = rosenzweig_macarthur(a, 1.05 * first[2], c)
    critical, k = threshold([N * J[0, 0] - P * J[0, 1], d1 * J[0, 0]], [N, d1], det(J))
    return [*first, "periodic", crossings[-1] - crossings[-2], critical, 2 * pi / k]


def brusselator(a, eta):
    """The closed forms of τ, q, g and h, as in Peña and Pérez-García, Phys. Rev. E 64, 056213."""
    x = a * eta
    tau = (1 - eta**2) / (1 + x)
    q = 2 * (1 - x) / (a * (1 + x))
    g = (-8 + 38 * x + 5 * x**2 - 8 * x**3) / (9 * a**2 * x * (1 + x))
    h = (-3 + 5 * x + 7 * x**2 - 3 * x**3) / (a**2 * x * (1 + x))
    return tau, q, g, h


def week6_a_selection(a, eta, mu):
    _, q, g, h = brusselator(a, eta)
    b_c, kind = (1 + a * eta) ** 2, "spots" if a * eta < 1 else "holes"
    ends = [-(q**2) / (4 * (g + 2 * h)), (2 * g + h) * (q / (h - g)) ** 2, g * (q / (h - g)) ** 2]
    stable = " and ".join([kind] * (mu < ends[1]) + ["stripes"] * (mu > ends[2]))
    return [b_c, sqrt(a * eta), (1 + mu) * b_c, q, g, h, kind, *ends, stable, q / (g + 2 * h)]


def week6_b_stripes(a, eta, mu):
    tau, _, g, _ = brusselator(a, eta)
    steady, b, k = sqrt(mu / g), (1 + mu) * (1 + a * eta) ** 2, sqrt(a * eta)
    span = (0.1 * steady, 0.9 * steady)
    time = solve_ivp(lambda A, _: tau / (mu * A - g * A**3), span, [0], rtol=1e-8).y[0, -1]

    def kinetics(u, v):
        return a - (b + 1) * u + u**2 * v, b * u - u**2 * v

    start = a + 0.1 * cos(k * centres(16, pi / k)), b / a
    found = np.ptp(lines(kinetics, np.diag([1, eta**-2]), start, pi / k / 16, [100]).y[::2]) / 4
    return [tau, g, steady, time, found, yes(0.9 * found < steady < 1.1 * found)]
