"""The site stores each panel's data and script once."""

import pytest

from tests.driving import visit
from turingbook.display.live.markup import component
from turingbook.display.live.page import panel_source
from turingbook.display.live.script import shared_source

pytest.importorskip("sphinx")

from booktools.site.panels import move_out

AWKWARD = 'α </script> \\n "quoted" {0} `${x}`'


def panel(words):
    """A component that has the shared scripts, and shows the words in its data."""
    script = f"function engine() {{\n{shared_source()}}}\nfunction draw() {{\n{panel_source()}}}\n"
    script += 'find("p").textContent = data.words;\n'
    return component("tb-live", "<p></p>", {"words": words}, script)


def test_more_pages_and_more_panels_add_no_copy_of_what_is_shared(tmp_path):
    def stored():
        return sum(path.stat().st_size for path in tmp_path.iterdir())

    long = "previews " * 10_000
    assert len(move_out(panel(long), tmp_path, ".")) < len(long) / 4
    first = stored()
    move_out(panel(long), tmp_path, "../elsewhere")
    assert stored() == first
    move_out(panel("another"), tmp_path, ".")
    assert first < stored() < first + 2000


@pytest.mark.browser
def test_a_page_opened_from_disk_gets_back_the_same_data_and_scripts(chromium, tmp_path):
    whole = '<!doctype html><meta charset="utf-8">' + panel(AWKWARD) + panel("other") * 2
    moved = move_out(whole, tmp_path / "files", "files")
    assert "tb-data" not in moved
    contents = []
    for name, html in [("whole.html", whole), ("moved.html", moved)]:
        (tmp_path / name).write_text(html, encoding="utf-8")
        seen = visit(chromium, (tmp_path / name).as_uri())
        assert seen.page.locator("p").all_text_contents() == [AWKWARD, "other", "other"]
        assert not seen.errors
        parts = seen.page.locator("template, script:not([src])")
        contents.append(parts.evaluate_all("parts => parts.map((part) => part.outerHTML)"))
        seen.page.context.close()
    assert contents[0] == contents[1]
