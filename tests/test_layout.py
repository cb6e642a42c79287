"""The folders are small, and import only what the contributing page and their docstrings say."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib

import grimp
import pytest

from booktools.chapters import ROOT

LINT = [sys.executable, "-c", "from importlinter.cli import lint_imports as f; exit(f(no_cache=1))"]
FOLDERS = sorted(
    ".".join(path.parent.relative_to(ROOT).parts)
    for root in ("turingbook", "booktools")
    for path in (ROOT / root).glob("*/**/__init__.py")
)


def test_imports_run_one_way_and_one_that_does_not_is_caught(tmp_path):
    assert subprocess.run(LINT, cwd=ROOT).returncode == 0
    shutil.copytree(ROOT / "turingbook", tmp_path / "turingbook")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "turingbook" / "analysis" / "wrong.py").write_text("from ..measure import fronts")
    result = subprocess.run(LINT, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert result.returncode and "analysis.wrong" in result.stdout


def test_the_contributing_page_lists_the_layers_in_the_order_that_is_enforced():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    contract = settings["tool"]["importlinter"]["contracts"][0]
    page = (ROOT / "chapters/reference/contributing.md").read_text(encoding="utf-8")
    table = re.search(r"(?s)\| In `turingbook/`.*?\n\n", page)[0].splitlines()[2:-1]
    rows = [re.findall(r"`(\w+)", row.split("|")[1]) for row in table]
    assert [" | ".join(row) for row in rows] == contract["layers"][::-1]
    # The page names this one exception.
    assert contract["ignore_imports"] == ["turingbook.model -> turingbook.analysis.equilibria"]


@pytest.fixture(scope="module")
def graph():
    packages = "turingbook", "booktools"
    return grimp.build_graph(*packages, exclude_type_checking_imports=True, cache_dir=None)


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_only_what_its_docstring_allows(graph, folder):
    root = folder.split(".")[0]
    text = (ROOT / folder.replace(".", "/") / "__init__.py").read_bytes()
    _, rule = ast.get_docstring(ast.parse(text)).split("It may import")
    allowed = [f"{folder}.", *(f"{root}.{name}." for name in re.findall("``(.+?)``", rule))]
    imported = {
        f"{name}."
        for module in {folder, *graph.find_descendants(folder)}
        for name in graph.find_modules_directly_imported_by(module)
        if name.startswith(root)
    }
    assert imported
    assert not {name for name in imported if not name.startswith(tuple(allowed))}


def test_no_folder_has_more_than_18_python_files():
    roots = [ROOT / name for name in ("turingbook", "booktools", "benchmarks", "tests")]
    folders = {path.parent for root in roots for path in root.rglob("*.py")}
    assert len(folders) > len(FOLDERS)
    assert not [folder for folder in folders if len(list(folder.glob("*.py"))) > 18]


def test_the_files_on_the_tour_exist():
    page = (ROOT / "chapters/reference/tour.md").read_text(encoding="utf-8")
    names = re.findall(r"[\w/]+\.py", page)
    assert len(names) > 20
    assert not [name for name in names if not (ROOT / "turingbook" / name).is_file()]
