"""The record: every page's outputs, kept in ``chapters/_outputs`` so that reading needs no runs.

``outputs`` holds one page's outputs and reads and writes them. ``packing`` takes the pictures and
scripts out of an output, and puts them back. ``compare`` and ``tolerances`` say whether two runs
agree. ``current`` finds the outputs that the book should show, and ``extension`` gives them to
Sphinx. Only ``update`` changes the record.

It may import ``chapters``, ``execute``, ``fingerprints`` and ``project``.
"""
