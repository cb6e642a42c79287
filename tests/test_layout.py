"""The folders are small, and imports run down the layers in ``pyproject.toml``."""

import shutil
import subprocess
import sys

from booktools.chapters import ROOT

LINT = [sys.executable, "-c", "from importlinter.cli import lint_imports as f; exit(f(no_cache=1))"]


def test_imports_run_one_way_and_one_that_does_not_is_caught(tmp_path):
    assert subprocess.run(LINT, cwd=ROOT).returncode == 0
    shutil.copytree(ROOT / "turingbook", tmp_path / "turingbook")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "turingbook" / "analysis" / "wrong.py").write_text("from ..measure import fronts")
    result = subprocess.run(LINT, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert result.returncode and "analysis.wrong" in result.stdout


def test_no_folder_has_more_than_18_python_files():
    roots = [ROOT / name for name in ("turingbook", "booktools", "benchmarks", "tests")]
    folders = {path.parent for root in roots for path in root.rglob("*.py")}
    assert ROOT / "turingbook" / "kernel" in folders
    assert not [folder for folder in folders if len(list(folder.glob("*.py"))) > 18]
