"""The Sphinx extensions that make the built site.

``extension`` loads the others: the scorecard, the gallery, the downloads, the search, the panels'
files, and the figures for the dark theme. ``one_page`` serves ``make preview``. The style sheets
and scripts are in ``static``.

It may import ``chapters``, ``fingerprints``, ``handouts``, ``project``, ``record`` and
``robustness``.
"""
