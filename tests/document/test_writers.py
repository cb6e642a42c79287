import re

import pytest
import sympy

from tests.tex import compile_latex
from turingbook.document.blocks import Formula, Heading, Paragraph, Table
from turingbook.document.latex import write_latex
from turingbook.document.line_breaks import broken
from turingbook.document.mathematics import joined, math, matrix_lines, symbol
from turingbook.document.notebook import notebook_outputs, write_html
from turingbook.document.text import write_text

a, b, c, u = sympy.symbols("a b_1 mu u^*")
SUM = sympy.expand((a + 2 * b - c + u) ** 4)
SHORT_SUM = sympy.expand((a - b + u) ** 2)
LONG = {
    "sum": SUM,
    "fraction": a - SUM / (SUM + 1),
    "product": sympy.prod(SHORT_SUM + n for n in range(5)),
    "root": (a + sympy.sqrt(SUM)) / (2 * b),
    "function": a * sympy.log(SUM) * (SUM + 1) ** 2,
    "conditions": sympy.And(SUM > 0, sympy.Or(*(n < SHORT_SUM for n in range(4)))),
}
NAMES = ["worm", "what", "_a", "a_", "a__b", "x_1_2", "αβ", "Δx", "ϵ", "d₁", "été", "Alpha", "uscr"]
MARKUP = r"<b>*a* & $b$ [c](d) 5% #1 x_y ^ ~ {\bad}</b> | μ ≤ √2"


def test_one_sentence_in_each_output():
    block = Paragraph(f"It is stable if {math(sympy.And(a * u**2 > c, sympy.Eq(b, 1)))}.")
    latex = r"b_{1} = 1 \quad\text{and}\quad a {u^{*}}^{2} > \mu"
    assert write_text([block]) == "It is stable if b_1 = 1 and a u*^2 > mu."
    assert f"It is stable if ${latex}$." in write_latex([block])
    assert rf"\({latex.replace('>', '&gt;')}\)" in write_html([block])
    assert notebook_outputs([block])[0]["text/markdown"].startswith("It is stable if $b_{1} = 1")


def test_text_stays_text():
    words = f"{MARKUP} {math(a)}"
    for block in (Heading(words), Paragraph(words), Table([words], [[words]])):
        assert "<b>" not in write_html([block]) and "&lt;b&gt;*a* &amp;" in write_html([block])
        markdown = notebook_outputs([block])[0]["text/markdown"]
        assert not re.search(r"<b>|\*a\*|\$b\$|\[c\]|\\bad", markdown)
        assert r"5\% \#1 x\_y" in write_latex([block])


def test_different_names_look_different():
    names = [*NAMES, "wo", "w", "a", "a_b", "u"]
    assert len({symbol(name).latex for name in names}) == len(names)
    assert symbol("worm").latex == r"\mathit{worm}"


@pytest.mark.parametrize("name", LONG)
def test_breaking_a_formula_adds_only_layout(name):
    def content(latex):
        layout = r"\\(begin|end)\{aligned\}|\\\\\[3pt\]|&|\\qquad|\{\}|\\times|\s"
        return re.sub(layout, "", latex)

    latex = math(LONG[name]).latex
    assert "".join(broken(latex)) != latex
    assert content("".join(broken(latex))) == content(latex)


def test_long_formulas_and_awkward_words_compile_and_stay_on_the_page(tmp_path):
    blocks = [Heading(f"{MARKUP} {math(u)}"), Paragraph(MARKUP)]
    blocks += [Formula([math("y = ", long)]) for long in LONG.values()]
    blocks.append(Formula([joined(math(sympy.Symbol(name) ** 2, " = ", 1e-7) for name in NAMES)]))
    blocks.append(Formula(matrix_lines("J", [[SHORT_SUM] * 8] * 8)))
    blocks.append(Paragraph(f"It holds if {math(SUM > 0)}, or {math(LONG['fraction'] > 0)}."))
    blocks.append(Table(["[a]", "b", "c"], [[MARKUP, f"{math(SHORT_SUM)}", "holds"]] * 30))
    compile_latex(write_latex(blocks), tmp_path)
