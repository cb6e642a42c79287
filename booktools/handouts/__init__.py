"""The chapters as stand-alone notebooks.

``notebooks`` converts a chapter, and ``preamble`` is the cell that installs the package. ``copies``
writes a reader's own copies for ``make lab``.

It may import ``chapters``, ``citations`` and ``project``.
"""
