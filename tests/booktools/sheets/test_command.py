"""What ``make sheets`` writes, and what it leaves alone."""

import contextlib
import csv
import io
import re
from functools import cache
from html import escape

import pytest
from pypdf import PdfReader

from booktools.pdf import printing
from booktools.sheets import cli, draw, folders, make
from booktools.sheets.markup import block, document, inline
from booktools.sheets.problems import weeks
from booktools.sheets.sheet import sheet
from booktools.sheets.student import Student

SEED = "a seed for the tests"
WEEK = ("--week", "2", "--no-pdf")


@pytest.fixture
def run(tmp_path):
    """Makes week 2, and returns the folders of its sheets and of its key."""

    def make_sheets(*names, seed=SEED, options=WEEK):
        (tmp_path / "class.txt").write_text("\n".join(names), encoding="utf-8")
        places = ["--out", str(tmp_path / "out"), "--keys", str(tmp_path / "keys")]
        chosen = ["--seed", seed] if seed else []
        cli.main(["--students", str(tmp_path / "class.txt"), *places, *chosen, *options])
        return [tmp_path / root / draw.code("set", seed) / "week-2" for root in ("out", "keys")]

    return make_sheets


def rows(key):
    with (key / "key.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def text(path):
    return path.read_text(encoding="utf-8")


def test_a_students_sheet_depends_on_nobody_else_and_on_no_other_week(run, monkeypatch):
    sheets, key = run("s001", "s002")
    alone = text(sheets / "html/sheet-2-s002.html")
    assert len({row["values"] for row in rows(key)}) == 2 * len(weeks()[2].problems)
    monkeypatch.setattr(cli, "weeks", lambda: {n: weeks()[n] for n in (1, 2)})
    run("s003", "s002", options=["--no-pdf", "--new", "s003"])
    assert text(sheets / "html/sheet-2-s002.html") == alone
    assert not (sheets / "html/sheet-2-s001.html").exists()
    _, other = run("s002", seed="another long seed", options=[*WEEK, "--new-set"])
    assert not {row["values"] for row in rows(other)} & {row["values"] for row in rows(key)}


def test_sheets_have_the_keys_values_but_no_answer_and_no_seed(run):
    sheets, key = run("s001")
    pages = [text(path) for path in sheets.rglob("*") if path.is_file()]
    assert len(pages) == 2 and SEED in text(key / "key.html")
    for row in rows(key):
        assert row["answer"].lstrip("-") in text(key / "key.html")
        for page in pages:
            assert SEED not in page
            assert all(f"= {value}<" in page for value in re.findall(r"=(\S+)", row["values"]))
            assert not row["accept_from"] or row["answer"].lstrip("-") not in page
        if row["accept_from"]:
            answer, width = float(row["answer"]), float(row["tolerance_percent"]) / 100
            ends = [answer - abs(answer) * width, answer + abs(answer) * width]
            assert [float(row["accept_from"]), float(row["accept_to"])] == pytest.approx(ends, 2e-4)


def test_a_key_is_never_overwritten(run, capsys):
    _, key = run("s001")
    first = text(key / "key.csv")
    run("s001")
    assert [path.name for path in key.parent.glob("week*")] == ["week-2"]
    run("s001", "s002")
    assert "week-2-earlier-1" in capsys.readouterr().out
    (key / "key.csv").write_text("marks typed in by the lecturer")
    run("s001", "s002")
    assert text(key.with_name("week-2-earlier-1") / "key.csv") == first
    assert text(key.with_name("week-2-earlier-2") / "key.csv") == "marks typed in by the lecturer"


def test_a_name_is_listed_where_the_output_cannot_encode_it(run):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")) as output:
        run("é 学", options=["--list"])
    assert output.buffer.getvalue().decode("cp1252").strip() == "é \\u5b66"


def test_names_stay_text(run):
    names = ["=1+1", "<b>$x$</b> ../*s*"]
    sheets, key = run(*names)
    assert {row["student"] for row in rows(key)} == {"'=1+1", names[1]}
    assert len(list((sheets / "html").glob("sheet-2-*.html"))) == 2
    for page in (sheets / "class.html", key / "key.html"):
        assert escape(names[1]) in text(page) and names[1] not in text(page)


def test_students_who_share_values_by_chance_are_named(run, monkeypatch, capsys):
    same = cache(lambda name: draw.draw(name, weeks()[2].problems[name], SEED, "s001"))
    monkeypatch.setattr(make, "draw", lambda name, *_: same(name))
    run("s001", "s002")
    assert "s001 and s002 have the same values in problem 1" in capsys.readouterr().out


def test_keys_stay_out_of_reach_of_students_and_of_make_clean(tmp_path):
    folders.check_places(folders.SHEETS, folders.KEYS)
    for sheets, keys, message in [
        (tmp_path, tmp_path / "keys", "separate folders"),
        (tmp_path, folders.BUILD / "keys", "make clean"),
        (folders.BUILD / "html" / "sheets", tmp_path, "published"),
    ]:
        with pytest.raises(SystemExit, match=message):
            folders.check_places(sheets, keys)


def test_without_a_browser_the_pages_are_still_written(run, monkeypatch, capsys):
    monkeypatch.setenv(printing.SETTING, "no-such-browser")
    sheets, _ = run("s001", options=["--week", "2"])
    assert "No PDFs are made" in capsys.readouterr().out
    assert [path.suffix for path in sheets.rglob("*.*")] == [".html", ".html"]


def test_every_formula_and_method_is_typeset():
    assert weeks()
    for week in weeks().values():
        problems = week.problems.values()
        values = [{name: each.low for name, each in p.values.items()} for p in problems]
        page = sheet(week, Student("s001"), values, "set")
        page += "".join(block(part.method) for p in problems for part in p.parts)
        page += "".join(inline(ask.label) for p in problems for ask in p.asks)
        assert "<mfrac>" in page
        assert not re.findall(r".{20}(?:[$\\`]|\*\*|<script|src=).{20}", document("", page))


@pytest.mark.browser
@pytest.mark.exhaustive
def test_a_name_with_no_font_stops_everything(run, tmp_path, working_browser):
    # No font has a letter of the private use planes.
    with pytest.raises(SystemExit, match=r"no font for: b \U0010fff0\. ") as stop:
        run("é a", "b \U0010fff0", "c\u200cd", options=["--week", "2"])
    assert "é" not in str(stop.value)
    assert [path.name for path in tmp_path.iterdir()] == ["class.txt"]


@pytest.mark.browser
@pytest.mark.exhaustive
@pytest.mark.usefixtures("working_browser")
def test_each_pdf_is_one_students_and_the_class_prints_on_both_sides(run, monkeypatch):
    week = weeks()[2]
    week.problems["third"] = week.problems["week2_b_grid"]
    monkeypatch.setattr(cli, "weeks", lambda: {2: week})
    sheets, key = run("s001", "s002", options=[])

    def owners(path):
        return [set(re.findall(r"s00\d", page.extract_text())) for page in PdfReader(path).pages]

    pages = len(week.problems)
    for name in ("s001", "s002"):
        assert owners(sheets / f"pdf/sheet-2-{name}.pdf") == [{name}] * pages
    blank = [set()] * (pages % 2)
    assert owners(sheets / "class.pdf") == [{"s001"}] * pages + blank + [{"s002"}] * pages + blank
    assert set.union(*owners(key / "key.pdf")) == {"s001", "s002"}
