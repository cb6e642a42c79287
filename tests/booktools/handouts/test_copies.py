import re

import nbformat
import pytest

from booktools.handouts import copies
from booktools.handouts.copies import CONTENTS, write_copies


def test_the_contents_come_first_and_lead_to_every_copy(tmp_path):
    write_copies(tmp_path)
    names = sorted(path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.ipynb"))
    links = re.findall(r"\]\((\S+?)\)", nbformat.read(tmp_path / CONTENTS, 4).cells[0].source)
    assert names == [CONTENTS, *sorted(links)] and links[0] == "primer.ipynb"


@pytest.mark.exhaustive
def test_edits_are_kept_and_a_newer_chapter_is_only_mentioned(tmp_path, monkeypatch):
    write_copies(tmp_path)
    mine = nbformat.read(tmp_path / "primer.ipynb", 4)
    mine.cells[2].source = "my_answer = 42"
    nbformat.write(mine, tmp_path / "primer.ipynb")
    (tmp_path / "harrison.ipynb").unlink()
    assert len(write_copies(tmp_path)) == 1
    assert (tmp_path / "harrison.ipynb").exists()

    newer = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("Rewritten")])
    monkeypatch.setattr(copies, "handouts", lambda: {"primer.ipynb": newer})
    assert write_copies(tmp_path)[1].startswith("Kept your primer.ipynb")
    assert nbformat.read(tmp_path / "primer.ipynb", 4) == mine
