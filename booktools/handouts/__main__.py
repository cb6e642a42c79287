"""Write the chapters as stand-alone notebooks, with the package's wheel beside them."""

import argparse

from ..chapters import BUILD
from .notebooks import write_handouts

if __name__ == "__main__":
    argparse.ArgumentParser("python -m booktools.handouts", description=__doc__).parse_args()
    write_handouts(BUILD / "handouts")
    print(f"The handouts and the package's wheel are in {BUILD / 'handouts'}")
