"""What the amplitude equations predict: which patterns exist, how large, and which are stable."""

import math
from dataclasses import astuple, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..document.blocks import Formula
from ..document.mathematics import Math, equals, joined, number, plain, symbol
from ..document.notation import USUAL, Notation
from ..model import Range
from ..symbolic.system import Array
from ..symbolic.typeset import values_text
from .thresholds import TuringThreshold

#: The expansion assumes small amplitudes. The prediction adds a caution if hexagons at onset
#: already differ from ``u*`` by more than this fraction.
_SMALL = 0.25
_FAR = 1.0  # past this μ, the parameter has changed by its own size, and the expansion is formal
_ROUND_OFF = 1e-14  # in the hexagons' discriminant, which must be exactly zero at their fold


class CriticalValue(float, TuringThreshold):
    """A `TuringThreshold` that can also be used as a float, whose value is ``p_c``."""

    def __new__(cls, name: str, value: float, *_: object, **__: object) -> Self:
        return float.__new__(cls, value)

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), astuple(self)


@dataclass(frozen=True)
class AmplitudeEquations:
    """The amplitude equations at a Turing threshold, and the patterns that they predict.

    `amplitude_equations` returns this, and defines the amplitudes. The first of them obeys ::

        tau dA1/dt = μ A1 + quadratic conj(A2) conj(A3)
                     - cubic |A1|² A1 - cross (|A2|² + |A3|²) A1.

    Print the object to see the prediction in words. Here "stable" means stable to changes of the
    three amplitudes. Square patterns and long-wave distortions are not considered.

    Attributes
    ----------
    threshold : float
        The critical value ``p_c`` of the parameter. It also has the attributes of a
        `TuringThreshold`, such as ``wavenumber`` and ``state``.
    tau : float
        The time scale. A small critical wave grows at the rate ``μ / tau``.
    quadratic : float
        The strength of the resonance between the three waves. It is positive if hexagons are spots
        of the first species, and negative if they are holes.
    cubic : float
        How strongly each wave damps itself. It is positive if the growth of stripes saturates.
    cross : float
        How strongly each wave damps the other two.
    mode : dict of str to float
        The amplitude of each species in the critical wave, when that of the first species is 1.
    obstacle : str or None
        A description of another disturbance that already grows at the threshold, or ``None``. If
        there is one, no pattern is reported as stable.
    conserved : bool
        Whether the reactions conserve a total. If so, the expansion holds that total fixed.

    Examples
    --------
    >>> equations = tb.amplitude_equations(tb.papers.holling_tanner, "s", (1, 12))
    >>> equations.stable_patterns(equations.mu(8.657))
    ('spots',)
    """

    threshold: CriticalValue
    tau: float
    quadratic: float
    cubic: float
    cross: float
    mode: dict[str, float]
    obstacle: str | None
    conserved: bool

    def mu(self, value: ArrayLike) -> Any:
        """Convert a parameter value to ``μ``, its relative distance from the threshold.

        Parameters
        ----------
        value : float or array of float
            The value ``p`` of the parameter.

        Returns
        -------
        float or numpy.ndarray
            ``|p - p_c| / |p_c|`` on the unstable side of the threshold, and its negative on the
            stable side.
        """
        return (np.asarray(value, dtype=float) - self.threshold.value) / self._unit

    def parameter(self, mu: ArrayLike) -> Any:
        """Convert ``μ`` to a parameter value. This is the inverse of `mu`.

        Parameters
        ----------
        mu : float or array of float
            The relative distance from the threshold, positive on the unstable side.

        Returns
        -------
        float or numpy.ndarray
            The value of the parameter.
        """
        return self.threshold.value + self._unit * np.asarray(mu, dtype=float)

    @property
    def onset(self) -> str:
        """How stripes branch from the uniform state.

        It is ``"supercritical"`` if they exist on the unstable side of the threshold,
        ``"subcritical"`` if on the stable side, and ``"degenerate"`` if ``cubic`` is zero.
        """
        if self.cubic == 0:
            return "degenerate"
        return "supercritical" if self.cubic * self.tau > 0 else "subcritical"

    @property
    def hexagons(self) -> str | None:
        """Whether hexagons are ``"spots"`` or ``"holes"`` of the first species.

        It is ``None`` if ``quadratic`` is zero, since neither is then preferred.
        """
        if self.quadratic == 0:
            return None
        return "spots" if self.quadratic * self.tau > 0 else "holes"

    def stripe_amplitude(self, mu: ArrayLike) -> Any:
        """The amplitude ``A = √(μ / cubic)`` of steady stripes, whether or not they are stable.

        Parameters
        ----------
        mu : float or array of float
            The relative distance from the threshold.

        Returns
        -------
        float or numpy.ndarray
            The amplitude ``A``. The first species is ``u* + 2A cos(k_c x)``, where ``k_c`` is the
            critical wavenumber.

        Raises
        ------
        ValueError
            If ``cubic`` is zero, or if there are no stripes at ``mu`` because its sign is opposite
            to that of ``cubic``.
        """
        if self.cubic == 0:
            raise ValueError("cubic is zero, so the stripes' amplitude is set at a higher order")
        side = "μ ≥ 0" if self.cubic > 0 else "μ ≤ 0, where they are unstable"
        return _root(np.asarray(mu, dtype=float) / self.cubic, f"stripes only for {side}")

    def hexagon_amplitude(self, mu: ArrayLike, *, lower: bool = False) -> Any:
        """The amplitude ``A = A1 = A2 = A3`` of steady hexagons, whether or not they are stable.

        It is a root of ``μ + quadratic A - (cubic + 2 cross) A² = 0``.

        Parameters
        ----------
        mu : float or array of float
            The relative distance from the threshold.
        lower : bool, default False
            Whether to return the root of smaller magnitude, which is unstable, in place of the
            larger one.

        Returns
        -------
        float or numpy.ndarray
            The amplitude ``A``, which is positive for spots and negative for holes. At the centre
            of a spot or hole, the first species is ``u* + 6A``.

        Raises
        ------
        ValueError
            If ``cubic + 2 cross`` is zero, or if the equation has no real root at ``mu``.
        """
        if self._saturation == 0:
            raise ValueError("cubic + 2 cross is zero, so nothing at this order limits hexagons")
        square = self.quadratic**2
        discriminant = square + 4 * self._saturation * np.asarray(mu, dtype=float)
        discriminant = np.where(np.abs(discriminant) < _ROUND_OFF * square, 0.0, discriminant)
        relation = "≥" if self._saturation > 0 else "≤"
        root = _root(discriminant, f"hexagons only for μ {relation} {self._fold:.4g}")
        # The amplitude of larger magnitude adds a root with the sign of `quadratic`.
        sign = math.copysign(1, self.quadratic)
        if lower:
            sign = -sign
        return (self.quadratic + sign * root) / (2 * self._saturation)

    @property
    def stable_stripes(self) -> Range | None:
        """The range ``(low, high)`` of ``μ`` with stable stripes, or ``None`` if there is none."""
        if self.obstacle or not 0 < self.cubic < self.cross:
            return None
        return self.cubic * (self.quadratic / (self.cross - self.cubic)) ** 2, math.inf

    @property
    def stable_hexagons(self) -> Range | None:
        """The range ``(low, high)`` of ``μ`` with stable hexagons, or ``None`` if there is none."""
        if self.obstacle or self._saturation <= 0 or self.cubic + self.cross <= 0:
            return None
        if self.cross <= self.cubic:
            return self._fold, math.inf
        if self.quadratic == 0:
            return None
        end = (2 * self.cubic + self.cross) * (self.quadratic / (self.cross - self.cubic)) ** 2
        return self._fold, end

    def stable_patterns(self, mu: float) -> tuple[str, ...]:
        """The patterns that are stable at a given distance from the threshold.

        Parameters
        ----------
        mu : float
            The relative distance from the threshold.

        Returns
        -------
        tuple of str
            Any of ``"uniform"``, ``"spots"``, ``"holes"`` and ``"stripes"``. If ``quadratic`` is
            zero, spots and holes are both called ``"hexagons"``. An empty tuple means that the
            equations, which stop at cubic order, predict nothing here.

        Raises
        ------
        ValueError
            If ``mu`` is not finite.
        """
        if not math.isfinite(mu):
            raise ValueError(f"mu must be a finite number; got {mu!r}")
        ranges = {
            "uniform": None if self.obstacle else (-math.inf, 0.0),
            self.hexagons or "hexagons": self.stable_hexagons,
            "stripes": self.stable_stripes,
        }
        return tuple(kind for kind, span in ranges.items() if span and span[0] < mu < span[1])

    @property
    def prediction(self) -> tuple[str, ...]:
        """The predicted patterns and the limits of the prediction, as a tuple of short texts."""
        return tuple(map(plain, self._sentences(USUAL.distance)))

    def __str__(self) -> str:
        numbers = {name: getattr(self, name) for name in ("tau", "quadratic", "cubic", "cross")}
        where = values_text({self.threshold.name: self.threshold.value})
        return "\n".join([f"At {where}: {values_text(numbers)}.", *self.prediction])

    def _repr_latex_(self) -> str:
        return f"$${amplitude_formula(self, USUAL).latex}$$"

    @property
    def _unit(self) -> float:
        """The change of the parameter that raises ``μ`` by 1."""
        if self.threshold.unstable_side == "above":
            return abs(self.threshold.value)
        return -abs(self.threshold.value)

    @property
    def _saturation(self) -> float:
        return self.cubic + 2 * self.cross

    @property
    def _fold(self) -> float:
        """The ``μ`` of the fold (saddle-node) at which the two branches of hexagons meet."""
        return -(self.quadratic**2) / (4 * self._saturation) + 0.0  # 0.0 in place of -0.0

    def _sentences(self, mu: Math) -> list[str]:
        if self.obstacle:
            return [f"The amplitude equations predict nothing, because {self.obstacle}."]
        sentences = [self._about_stripes(mu), self._about_hexagons(mu)]
        species, density = next(iter(self.threshold.state.items()))
        if self.stable_hexagons and density > 0:
            height = 6 * abs(self.hexagon_amplitude(0)) / density
            if height > _SMALL:
                sentences.append(
                    f"Already at onset these hexagons would change {symbol(species)} by "
                    f"{height:.0%}. That is no small disturbance, so their amplitude and range are "
                    "a rough guide only."
                )
        if self.conserved:
            sentences.append(
                "The reactions conserve a total. It is held fixed here, but in a large domain it "
                "can shift from place to place and make any of these patterns unstable."
            )
        return sentences

    def _about_stripes(self, mu: Math) -> str:
        if self.cubic <= 0:
            return (
                f"The onset of stripes is {self.onset}: the cubic term does not stop their growth, "
                "so the truncation predicts no amplitude for stable stripes."
            )
        cubic = number(self.cubic, 4)
        amplitude = Math(
            f"√({mu.plain}/{cubic.plain})", rf"\sqrt{{\frac{{{mu.latex}}}{{{cubic.latex}}}}}"
        )
        start = f"The onset of stripes is supercritical, with amplitude {amplitude}"
        if self.stable_stripes is None:
            return f"{start}. They are stable only in one dimension."
        return f"{start}. In two dimensions they are stable {self._span(self.stable_stripes, mu)}."

    def _about_hexagons(self, mu: Math) -> str:
        if self.hexagons:
            first_species = next(iter(self.mode))
            start = f"The hexagons are {self.hexagons} of {symbol(first_species)}"
        else:
            start = "Neither spots nor holes prevail"
        if self.stable_hexagons:
            return f"{start}; they are stable {self._span(self.stable_hexagons, mu)}."
        if self.quadratic == 0 and self.cubic > 0 and self._saturation > 0:
            return f"{start}, and hexagons are unstable."
        return f"{start}, but the truncation has no stable ones and predicts no amplitude for them."

    def _span(self, span: Range, mu: Math) -> str:
        """A range of ``μ`` in words, with the matching values of the parameter."""
        name = symbol(self.threshold.name)
        least, most = span
        start, end = self.parameter(span)
        beyond = joined([mu, number(least, 3)], " > ")
        if least > _FAR:
            return f"only far from onset (formally for {beyond})"
        if math.isinf(most):
            relation = " > " if end > 0 else " < "
            return f"for {beyond} ({joined([name, number(start, 5)], relation)})"
        if most > _FAR:
            near = f"{equals(mu, least, 3)} ({equals(name, start, 5)})"
            return f"from {near} until far from onset (formally to {equals(mu, most, 3)})"
        low, high = sorted([start, end])
        distances = joined([number(least, 3), mu, number(most, 3)], " < ")
        values = joined([number(low, 5), name, number(high, 5)], " < ")
        return f"for {distances} ({values})"


def prediction_in(equations: AmplitudeEquations, notation: Notation) -> list[str]:
    """`AmplitudeEquations.prediction` for a document, in its notation."""
    return equations._sentences(notation.distance)


def amplitude_formula(equations: AmplitudeEquations, notation: Notation) -> Formula:
    """The equation for ``A1`` with its numbers."""
    letter = notation.amplitude
    a1, a2, a3 = (f"{letter.plain}{index}" for index in "123")  # in plain text
    b1, b2, b3 = (f"{letter.latex}_{index}" for index in "123")  # in LaTeX
    bar = rf"\bar{{{letter.latex}}}"
    time = notation.time
    rate = Math(f"d{a1}/d{time.plain}", rf"\, \frac{{d{b1}}}{{d{time.latex}}}")
    terms = [
        (equations.quadratic, Math(f"conj({a2}) conj({a3})", rf"\, {bar}_2 {bar}_3")),
        (-equations.cubic, Math(f"|{a1}|² {a1}", rf"\, |{b1}|^2 {b1}")),
        (
            -equations.cross,
            Math(f"(|{a2}|² + |{a3}|²) {a1}", rf"\left(|{b2}|^2 + |{b3}|^2\right) {b1}"),
        ),
    ]
    parts: list[Math | str] = [number(equations.tau), rate, "=", notation.distance, Math(a1, b1)]
    for coefficient, factors in terms:
        sign = "-" if coefficient < 0 else "+"
        parts += [sign, number(abs(coefficient)), factors]
    return Formula([joined(parts, " ")], "amplitudes")


def _root(square: Array, where: str) -> Array:
    """The square root. If ``square`` is negative, the error says ``where`` the pattern exists."""
    if not np.all(square >= 0):
        raise ValueError(f"The amplitude equations have {where}")
    return np.sqrt(square + 0.0)  # 0.0 in place of -0.0
