"""The names that the examples in docstrings may use without importing them."""

import numpy as np
import pytest

# Imported before any doctest is collected, which would otherwise load a second copy of its module.
import turingbook as tb


@pytest.fixture(autouse=True, scope="session")
def example_names(doctest_namespace):
    doctest_namespace.update(tb=tb, np=np)
