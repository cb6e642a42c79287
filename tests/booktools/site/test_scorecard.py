"""The built scorecard, compared with the papers' lists of figures and with the README."""

import json
import re
from collections import Counter

import pytest

from booktools.chapters import BUILD, ROOT
from booktools.robustness.trials import stored
from booktools.site.scorecard import anchor, firmness_phrases
from turingbook.claims import VERDICTS

pytestmark = pytest.mark.book

FIGURES = {
    "holling_tanner": 5,
    "holling_iii": 5,
    "population_pressure": 3,
    "harrison": 1,
    "rosenzweig_macarthur": 12,
}

KEYS = {"paper", "item", "verdict", "printed", "computed", "note", "matters"}
# These plot formulas, so there is no run to repeat.
UNSIMULATED = {
    ("holling_iii", "Figure 1"),
    ("population_pressure", "Figure 1"),
    ("population_pressure", "Figure 2"),
    ("rosenzweig_macarthur", "Figure 4"),
}


@pytest.fixture(scope="module")
def rows(lacking):
    path = BUILD / "html" / "scorecard.json"
    if not path.exists():
        lacking("The book is not built; run make book")
    return json.loads(path.read_text(encoding="utf-8"))


def figures(rows):
    found = [row for row in rows if re.fullmatch(r"Figure \d+", row["item"])]
    assert len(found) == sum(FIGURES.values())
    return found


def test_every_figure_has_exactly_one_row(rows):
    expected = [(paper, f"Figure {n + 1}") for paper, last in FIGURES.items() for n in range(last)]
    assert sorted((row["paper"], row["item"]) for row in figures(rows)) == sorted(expected)


def test_every_theorem_has_a_row(rows):
    expected = {("holling_tanner", "Theorem 1"), ("holling_tanner", "Theorem 2")}
    expected |= {("holling_iii", "Theorem 2.1"), ("harrison", "Remark 6")}
    expected |= {("harrison", f"Theorem {n}") for n in (1, 2, 3, 4, 5, 7)}
    assert expected <= {(row["paper"], row["item"]) for row in rows}


def test_every_row_is_whole_and_links_to_its_evidence(rows):
    scorecard = (BUILD / "html/chapters/scorecard.html").read_text(encoding="utf-8")
    pages = {p: (BUILD / f"html/chapters/papers/{p}.html").read_text("utf-8") for p in FIGURES}
    for row in rows:
        assert set(row) - {"robustness"} == KEYS
        assert row["matters"] in ([False] if row["verdict"] == "reproduced" else [False, True])
        assert row["verdict"] in VERDICTS
        assert row["printed"]
        assert row["computed"]
        assert f'href="papers/{row["paper"]}.html#{anchor(row["item"])}"' in scorecard
        assert f'id="{anchor(row["item"])}"' in pages[row["paper"]]
    assert len(rows) == sum(page.count("data-verdict=") for page in pages.values())


def test_every_simulated_figure_says_how_firm_it_is(rows):
    for row in figures(rows):
        assert ("robustness" not in row) == ((row["paper"], row["item"]) in UNSIMULATED)
        if "robustness" in row:
            assert list(row["robustness"]) == ["seeds", "finer", "solver"]
            phrases = ", ".join(firmness_phrases(row["robustness"]))
            for page in ("scorecard", f"papers/{row['paper']}"):
                assert phrases in (BUILD / f"html/chapters/{page}.html").read_text("utf-8")


def test_every_simulated_figure_s_check_came_out_otherwise_on_a_wrong_field(rows):
    for row in figures(rows):
        if (row["paper"], row["item"]) not in UNSIMULATED:
            ((verdict, _),) = stored()[f"{row['paper']}: {row['item']}: control"]["runs"]
            assert verdict in set(VERDICTS) - {row["verdict"]}, row


def test_the_scorecard_names_the_figures_whose_converged_run_differs(rows):
    converged = {(r["paper"], r["item"]): r.get("robustness", {}).get("finer") for r in rows}
    differing = {figure for figure, trial in converged.items() if trial and not trial["agree"]}
    assert differing == {("holling_tanner", "Figure 2"), ("rosenzweig_macarthur", "Figure 11")}


def test_the_readme_has_the_same_totals(rows):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for name, part in [("Figures", figures(rows)), ("All results", rows)]:
        counts = Counter(row["verdict"] for row in part)
        assert f"| {name} | {' | '.join(str(counts[v]) for v in VERDICTS)} |" in readme
