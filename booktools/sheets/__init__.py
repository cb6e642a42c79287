"""Problem sheets for marked work, with each student's own values and a key for the lecturer.

``roster`` reads the class list, ``draw`` chooses the values, and ``make`` writes the files. The
questions are in ``problems``.

It may import ``pdf``.
"""
