"""Print the tables of the performance page."""

import argparse
import os
import platform
import sys
import warnings
from importlib.metadata import PackageNotFoundError, version

import joblib
from llvmlite.binding import get_host_cpu_name

from turingbook import NegativeDensityWarning
from turingbook.steppers.euler import Euler

from . import accuracy, branches, cycles, derivations, films, habitats, rates, resources

PARTS = {
    "accuracy": accuracy.main,
    "rates": rates.main,
    "responses": rates.responses,
    "habitats": habitats.main,
    "branches": branches.main,
    "cycles": cycles.main,
    "derivations": derivations.main,
    "films": films.main,
    "resources": resources.main,
}

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default, all")
chosen = parser.parse_args().parts
if unknown := set(chosen) - set(PARTS):
    sys.exit(f"There is no benchmark {', '.join(unknown)}; choose from {', '.join(PARTS)}")
os.environ["TURINGBOOK_BUILD"] = "1"  # no progress bars among the tables
warnings.simplefilter("ignore", NegativeDensityWarning)
Euler._is_at_rest = lambda self: False  # type: ignore[method-assign]  # every step is to be timed
print(f"{get_host_cpu_name()}, {joblib.cpu_count()} cores, Python {platform.python_version()}")
for package in ("numpy", "numba", "py-pde", "pystencils", "exponax"):
    try:
        print(package, version(package))
    except PackageNotFoundError:
        print(package, "is absent")
for part in chosen or PARTS:
    PARTS[part]()
