"""Verdicts on a paper's results, which set what it prints beside what we compute."""

import json
import os
from dataclasses import asdict, dataclass
from html import escape
from typing import TypeAlias

import numpy as np
import sympy
from sympy.logic.boolalg import BooleanAtom

from .frontend import is_building, is_notebook, typesets_html
from .symbolic.typeset import text_html, text_markdown

VERDICTS = ("reproduced", "corrected", "not reproduced", "undetermined")

_COLOURS = {
    "reproduced": "#1a7f4b",
    "corrected": "#a15c00",
    "not reproduced": "#c0392b",
    "undetermined": "#5b6472",
}

#: What `same` compares: an expression, a number, or a matrix or list of them.
Formulas: TypeAlias = sympy.Expr | complex | sympy.MatrixBase | list | tuple


@dataclass(frozen=True)
class Verdict:
    """The verdict on one result, shown as a box in a chapter and as a row of the scorecard.

    The fields are stored as JSON in the box's HTML, where the book's build reads them back.
    """

    item: str
    verdict: str
    printed: str
    computed: str
    note: str
    matters: bool | None = None

    def __repr__(self) -> str:
        rows = [f"  {label}: {text}" for label, text in self._rows]
        return "\n".join([self._title, *rows])

    @property
    def _title(self) -> str:
        title = f"{self.item}: {self.verdict}"
        if self.weight:
            title += f", {self.weight}"
        return title

    @property
    def weight(self) -> str:
        """The label that says whether the difference from the paper matters.

        It is empty if ``matters`` was not given, or if it is false for a reproduced result.
        """
        if self.matters:
            return "matters"
        if self.matters is None or self.verdict == "reproduced":
            return ""
        return "changes nothing"

    @property
    def _rows(self) -> list[tuple[str, str]]:
        rows = [("Printed", self.printed), ("Computed", self.computed), ("Note", self.note)]
        return [(label, text) for label, text in rows if text]

    def labels_html(self) -> str:
        labels = badge(self.verdict)
        if self.weight:
            labels += f" <i>{self.weight}</i>"
        return labels

    def rows_html(self) -> str:
        rows = [f"<div><b>{label}:</b> {text_html(text)}</div>" for label, text in self._rows]
        return "".join(rows)

    def markdown(self) -> str:
        lines = [f"**{text_markdown(self._title)}**"]
        lines += [f"**{label}:** {text_markdown(text)}" for label, text in self._rows]
        return "> " + "\n>\n> ".join(lines)

    def _repr_html_(self) -> str:
        return (
            f'<div class="tb-verdict" data-verdict="{escape(json.dumps(asdict(self)))}" '
            f'style="border-left: 4px solid {_COLOURS[self.verdict]}; padding: 0.4em 0.8em">'
            f"<div><b>{text_html(self.item)}</b> {self.labels_html()}</div>{self.rows_html()}</div>"
        )


@dataclass(frozen=True, repr=False)
class Finding(Verdict):
    """The box shown when a reader's own run gives a verdict other than the ``stated`` one."""

    stated: str = ""

    @property
    def weight(self) -> str:
        return "your own finding"

    @property
    def _rows(self) -> list[tuple[str, str]]:
        finding = (
            f"The text says “{self.stated}”, but in this run the check gives “{self.verdict}”. "
            "Nothing is broken. What did you change, and should the result depend on it?"
        )
        if self.note:
            finding += " The note was written for the stated verdict."
        return [("Finding", finding), *super()._rows]


def badge(verdict: str) -> str:
    """The verdict as a coloured label, in HTML."""
    return (
        f'<span style="background: {_COLOURS[verdict]}; color: #fff; border-radius: 1em; '
        f'padding: 0.1em 0.7em; font-size: 0.85em; white-space: nowrap">{verdict}</span>'
    )


def verdict(
    item: str,
    stated: str,
    *,
    printed: str,
    computed: str,
    holds: bool | None,
    holds_corrected: bool = False,
    matters: bool | None = None,
    note: str = "",
) -> None:
    """Show the verdict on one of a paper's results, and fail unless it is the one ``stated``.

    The verdict follows from your checks. It is ``"reproduced"`` if ``holds`` is true,
    ``"corrected"`` if only ``holds_corrected`` is true, and otherwise ``"not reproduced"``.

    If the environment variable ``TURINGBOOK_FINDINGS`` is ``1``, a different verdict is not an
    error, and the box shows it as the reader's own finding. A handout's first cell sets this
    variable, and the book's build ignores it.

    Parameters
    ----------
    item : str
        The paper's name for the result, such as ``"Figure 3"`` or ``"Theorem 2.1"``.
    stated : str
        The verdict that your text gives. It is ``"reproduced"``, ``"corrected"``,
        ``"not reproduced"``, or ``"undetermined"`` if the paper lacks the information needed to
        decide. ``"undetermined"`` is your own judgement, and is accepted unless one of the checks
        holds.
    printed : str
        What the paper claims. This is plain text, except that mathematics between dollar signs is
        typeset. The same goes for ``computed`` and ``note``.
    computed : str
        What you measured.
    holds : bool or None
        Whether your check passes with the paper's inputs as printed. For an undetermined result it
        may be ``None``, meaning that no check can be made.
    holds_corrected : bool, default False
        Whether the check passes after a correction. That is either a change that the algebra or the
        paper's own text dictates, or a floor on the densities that you state.
    matters : bool, optional
        Whether a conclusion or a figure of the paper depends on the difference. Without it, the box
        does not say.
    note : str, default ""
        What you had to assume or change.

    Raises
    ------
    AssertionError
        If the checks give a verdict other than ``stated``.
    ValueError
        If ``stated`` is not one of the four verdicts.
    TypeError
        If ``holds``, ``holds_corrected`` or ``matters`` is not a single truth value. An array or an
        undecided sympy inequality is refused.

    Examples
    --------
    >>> error = abs(22 / 7 - np.pi)
    >>> tb.verdict("Equation 1", "reproduced", printed="π is 22/7, to two decimals",
    ...         computed=f"they differ by {error:.4f}", holds=error < 0.005)
    Equation 1: reproduced
      Printed: π is 22/7, to two decimals
      Computed: they differ by 0.0013
    """
    from IPython.display import display

    if stated not in VERDICTS:
        raise ValueError(f"stated must be one of {', '.join(map(repr, VERDICTS))}; got {stated!r}")
    if holds is None and stated == "undetermined":
        holds = False
    found = judge(holds, holds_corrected, stated)
    shows_findings = os.environ.get("TURINGBOOK_FINDINGS") == "1" and not is_building()
    if found != stated and not shows_findings:
        raise AssertionError(
            f"{item} is stated as {stated!r}, but its check gives {found!r}.\n"
            f"Printed: {printed}\nComputed: {computed}"
        )
    if matters is not None:
        matters = _truth("matters", matters)
    row = (str(item), found, str(printed), str(computed), str(note))
    if found == stated:
        box = Verdict(*row, matters)
    else:
        box = Finding(*row, stated=stated)
    if is_notebook() and not typesets_html():
        display({"text/markdown": box.markdown(), "text/plain": repr(box)}, raw=True)
    else:
        display(box)


def judge(holds: object, holds_corrected: object, stated: str = "") -> str:
    """The verdict that follows from the outcomes of the two checks.

    If both fail it is ``"not reproduced"``, unless ``stated`` is ``"undetermined"``.
    """
    as_printed = _truth("holds", holds)
    as_corrected = _truth("holds_corrected", holds_corrected)
    if as_printed:
        return "reproduced"
    if as_corrected:
        return "corrected"
    if stated == "undetermined":
        return "undetermined"
    return "not reproduced"


def same(ours: Formulas, printed: Formulas) -> bool:
    """Test whether two sympy expressions are equal for all values of their symbols.

    The test is exact for rational functions. With roots or other functions it relies on
    ``sympy.simplify``, and ``False`` then means only that equality could not be shown.

    Parameters
    ----------
    ours : sympy expression, number, matrix or list
        The result that you derived. Matrices and lists are flattened, and compared entry by entry.
    printed : sympy expression, number, matrix or list
        The result to compare it with, such as a paper's formula.

    Returns
    -------
    bool
        Whether every entry of ``ours`` was shown to equal its counterpart in ``printed``.

    Raises
    ------
    ValueError
        If the two sides have different numbers of entries, or none, or if an entry is a string.

    Examples
    --------
    >>> import sympy
    >>> x = sympy.Symbol("x")
    >>> tb.same((x**2 - 1) / (x - 1), x + 1), tb.same([x, x**2], [x, 2 * x])
    (True, False)
    """
    left = _entries(ours)
    right = _entries(printed)
    if len(left) != len(right) or not left:
        raise ValueError(f"same needs as many entries on each side: got {len(left)}, {len(right)}")
    for a, b in zip(left, right, strict=True):
        # Strict, because sympify would otherwise evaluate a string as code.
        gap = sympy.cancel(sympy.sympify(a, strict=True) - sympy.sympify(b, strict=True))
        if gap != 0 and (gap.is_rational_function() or sympy.simplify(gap) != 0):
            return False
    return True


def _entries(given: Formulas) -> list[sympy.Expr | complex]:
    if isinstance(given, list | tuple | sympy.MatrixBase):
        return [entry for each in given for entry in _entries(each)]
    return [given]


def _truth(name: str, outcome: object) -> bool:
    """``outcome`` as a bool. Other types are refused: even the list ``[False]`` is truthy."""
    if not isinstance(outcome, bool | np.bool_ | BooleanAtom):
        raise TypeError(f"{name} must be True or False, the outcome of a check; got {outcome!r}")
    return bool(outcome)
