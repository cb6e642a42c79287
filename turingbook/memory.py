"""Refusing work that cannot fit in memory, before it makes the computer swap."""

from collections.abc import Iterator
from contextlib import contextmanager

import psutil


def require_memory(needed: float, purpose: str, remedy: str) -> None:
    """Raise `ValueError` if ``needed`` bytes are more than the computer has."""
    available = psutil.virtual_memory().total
    if needed > available:
        raise ValueError(
            f"This needs {needed / 1e9:,.1f} GB of memory for {purpose}, and the computer has "
            f"{available / 1e9:,.1f} GB. {remedy}"
        )


@contextmanager
def within_memory(remedy: str) -> Iterator[None]:
    """Explain a ``MemoryError``. It can pass `require_memory`, when less is free than there is."""
    try:
        yield
    except MemoryError as error:
        raise ValueError(f"This needs more memory than is free. {remedy}") from error
