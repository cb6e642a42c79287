"""A short document that is written once, and shown as plain text, in a notebook or as LaTeX.

``blocks`` has its parts, and ``mathematics`` the formulas in them. ``text``, ``notebook`` and
``latex`` are the three writers, and ``write_up`` gives a result the methods that call them.
``line_breaks`` keeps a formula within the page, and ``letters`` finds symbols that a model has
left free. ``notation`` has those of the theory of patterns.

It may import ``equations``, ``files``, ``frontend`` and ``symbolic``.
"""
