"""What a problem is made of. The problems themselves are in ``problems/``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal

#: A student's values by name, exactly as they are printed on the sheet.
Values = Mapping[str, float]

#: The answers by name. A ``float`` is marked to a tolerance, an ``int`` or a ``str`` exactly.
Answers = Mapping[str, float | int | str]


@dataclass(frozen=True)
class Between:
    """The range from which a value is drawn.

    The ends are strings, because their number of decimal places sets that of the printed value.
    """

    symbol: str  #: in LaTeX
    low: str
    high: str

    def __post_init__(self) -> None:
        if not (isinstance(self.low, str) and isinstance(self.high, str)):
            raise TypeError(f'Write the ends of {self.symbol} in quotes, as in "0.50"')
        if Decimal(self.low) > Decimal(self.high):
            raise ValueError(f"The range of {self.symbol} runs backwards: {self.low}, {self.high}")

    def pick(self, number: int) -> str:
        """The value that a large random ``number`` selects, as it is printed."""
        low, high = Decimal(self.low), Decimal(self.high)
        step = Decimal(1).scaleb(min(int(end.as_tuple().exponent) for end in (low, high)))
        return f"{low + step * (number % (int((high - low) / step) + 1)):f}"


@dataclass(frozen=True)
class Ask:
    """One answer in the key."""

    name: str  #: its name in what ``solve`` returns, and in the spreadsheet
    label: str  #: its name in the key, in Markdown
    tolerance: float = 0.005  #: as a fraction of the answer


@dataclass(frozen=True)
class Part:
    """One part of a problem. All text is Markdown, with mathematics between dollars."""

    text: str
    marks: int
    method: str  #: for the key: how it is done, and what the marks are for
    asks: tuple[Ask, ...] = ()


@dataclass(frozen=True)
class Problem:
    """A problem whose words are the same for everyone, and whose values are not."""

    title: str
    text: str
    values: Mapping[str, Between]
    parts: tuple[Part, ...]
    #: Computes the answers. It calls `checks.require` to reject values that make a poor problem.
    solve: Callable[[Values], Answers]

    @property
    def marks(self) -> int:
        return sum(part.marks for part in self.parts)

    @property
    def asks(self) -> list[Ask]:
        return [ask for part in self.parts for ask in part.asks]
