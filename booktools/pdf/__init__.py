"""The built book as printable lecture notes: ``python -m booktools.pdf``.

``site`` reads the built pages, ``document`` joins them, and ``press`` prints them. ``printing``
drives the browser, for the problem sheets too.

It may import ``chapters``.
"""
