"""`make book`, `preview`, `record` and `reproduce`, from end to end on a small book."""

import re
import shutil

import pytest
from llvmlite.binding import get_host_cpu_features

from tests.booktools.toy_book import AVX2, GENERIC, command, create, edit

pytestmark = [pytest.mark.slow, pytest.mark.exhaustive]

PAGE, STORED = "chapters/papers/toy.md", "chapters/_outputs/toy.json"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    root = create(tmp_path_factory.mktemp("recorded"))
    status, printed = command(root, "record")
    assert status == 0, printed
    (root / "runs.log").write_text("")
    return root


@pytest.fixture
def book(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "my book")


def sources(book):
    return {p: p.read_bytes() for p in (book / "chapters").rglob("*") if p.is_file()}


def runs(book):
    return (book / "runs.log").read_text().count("toy")


def site(book, folder="html"):
    return (book / "_build" / folder / "chapters/papers/toy.html").read_text(encoding="utf-8")


def test_the_book_comes_from_the_record_with_the_scripts_of_today(book):
    edit(book / PAGE, "It uses", "The toy uses")
    edit(book / "turingbook/display/live/panel.js", "\nconst ", "\n/* mended */ const ")
    before = sources(book)
    status, printed = command(book, "build")
    assert status == 0, printed
    assert re.search("2 of the 2 pages .* record.*make reproduce", printed)
    assert "The toy uses" in site(book)
    scripts = re.findall(r'src="../../(_panels/\w+.js)"', site(book))
    assert any("/* mended */" in (book / "_build/html" / name).read_text() for name in scripts)
    assert re.search(r"computed on \d{4}-\d\d-\d\d by turingbook .* Numba \d", site(book))
    assert (runs(book), sources(book)) == (0, before)


def test_a_preview_runs_changed_code_once_and_the_record_is_then_stale(book):
    edit(book / PAGE, 'printed="Stripes"', 'printed="Bands"')
    before = sources(book)
    assert command(book, "preview", "toy")[0] == 0
    assert "Bands" in site(book, "preview") and "glossary.html#term-" in site(book, "preview")
    assert "Words." not in (book / "_build/preview/chapters/running.html").read_text()
    edit(book / "turingbook/model.py", "\nclass Model", "\n# A comment.\nclass Model")
    assert "1 of the 2 pages" in command(book, "build")[1]
    assert "Bands" in site(book) and runs(book) == 1
    status, printed = command(book, "reproduce", "toy")
    assert status and "Figure 1: its code is not the recorded code" in printed
    assert sources(book) == before


def test_a_damaged_file_is_named_its_page_is_run_and_recording_mends_it(book):
    before = sources(book)
    picture = next((book / "chapters/_outputs/toy").glob("*.png.webp"))
    picture.write_bytes(before[picture][:-9])
    status, printed = command(book, "build")
    assert status == 0 and f"{picture} is damaged" in printed and runs(book) == 1
    assert command(book, "record", "toy")[0] == 0
    assert picture.read_bytes() == before[picture]


def test_recording_again_changes_nothing(book):
    before = sources(book)
    status, printed = command(book, "record")
    assert status == 0 and "toy: the record still agrees" in printed
    assert (runs(book), sources(book)) == (1, before)


@pytest.mark.skipif(not get_host_cpu_features().get("avx2"), reason="needs x86 with AVX2")
@pytest.mark.parametrize("processor", [AVX2, GENERIC], ids=["AVX2", "generic"])
def test_the_record_holds_on_another_processor(book, processor):
    status, printed = command(book, "reproduce", **processor)
    assert status == 0, printed
    assert "1 of 1 figures and 1 of 1 verdicts agree" in printed
    # Without fused multiplication and addition the round-off differs, and chaos shows it.
    assert processor is AVX2 or "1 chaotic and 0 timing. Of these, 0 agree" in printed
    assert f"({processor['NUMBA_CPU_NAME']})" in site(book)
    assert runs(book) == 1 and not (book / "_build" / "runs").exists()


def test_a_parameter_changed_by_one_per_cent_is_caught(book):
    edit(book / "turingbook/papers.py", '"d1": 2, "d2": 6}', '"d1": 2, "d2": 6.06}')
    status, printed = command(book, "reproduce", "toy")
    assert status and "0 of 1 figures and 0 of 1 verdicts agree" in printed
    assert re.search(r"toy.md:\d+, Figure 1: a picture", printed)
    assert re.search(r"toy.md:\d+, Figure 1: “.*\d” is now “.*\d”", printed)


def test_a_changed_verdict_and_swapped_pictures_are_caught(book):
    edit(book / STORED, "&quot;reproduced&quot;", "&quot;corrected&quot;")
    one, other = (path.name for path in (book / "chapters/_outputs/toy").glob("*.png.webp"))
    for old, new in [(one, "<held>"), (other, one), ("<held>", other)]:
        edit(book / STORED, old, new)
    status, printed = command(book, "reproduce", "toy")
    assert status and "the verdict was “corrected”, and is now “reproduced”" in printed
    assert len(re.findall(r"toy.md:\d+.*: a picture", printed)) == 2


def test_a_check_that_fails_is_named_and_the_other_pages_go_on(book):
    edit(book / PAGE, "highest > 0.5", "highest > 50")
    status, printed = command(book, "reproduce")
    assert status and "its check gives 'not reproduced'" in printed
    assert re.search(r"(?m)^index +agrees", printed) and re.search(r"(?m)^toy +DIFFERS", printed)
