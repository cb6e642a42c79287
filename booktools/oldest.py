"""Test the package with its dependencies at their lower bounds.

Those versions go into a separate environment, which takes every other package from this one.
Arguments are passed to pytest.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import sysconfig
import venv

from .chapters import BUILD, ROOT
from .project import project

# One or two test files for each dependency, and the doctests, which call every public function.
_TESTS = [
    "turingbook",
    "tests/kernel/test_kernel.py::test_every_function_and_power",
    "tests/kernel/test_kernel.py::test_min_and_max_do_not_hide_a_nan",
    "tests/kernel/test_disk_cache.py::test_the_usual_folder_is_the_users_cache",
    "tests/simulation/test_progress.py",
    "tests/simulation/test_storage.py",
    "tests/test_memory.py",
    "tests/equations/test_terms.py",
    "tests/display/plots/test_diagram.py",
    "tests/display/test_front_ends.py",
    "tests/display/plots/test_plots.py",
]


def main() -> int:
    parser = argparse.ArgumentParser("python -m booktools.oldest", description=__doc__)
    for_pytest = parser.parse_known_args()[1]
    folder = BUILD / "oldest"
    venv.create(folder, symlinks=sys.platform != "win32")
    paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
    with open(f"{paths['purelib']}/borrowed.pth", "w") as file:
        print(sysconfig.get_path("purelib"), file=file)
    python = [f"{paths['scripts']}/python", "-m"]
    bounds = [each.replace(">=", "==") for each in project()["dependencies"]]
    print("Testing with", ", ".join(bounds), flush=True)
    options = ["-qq", "--no-compile", "--no-warn-conflicts", "--only-binary", ":all:"]
    if subprocess.call([*python, "pip", "install", *options, *bounds]):
        raise SystemExit("These versions could not be installed. They need Python 3.11 or 3.12.")
    chosen = for_pytest or ["-m", "not slow and not browser", *_TESTS]
    options = ["-q", "-n", "2", "--dist", "worksteal", "--disable-warnings"]
    # pytest sees that the borrowed platformdirs announces a plugin, which the old one lacks.
    options += ["-p", "no:platformdirs"]
    return subprocess.call([*python, "pytest", *options, *chosen], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
