"""The habitat: its cells, their faces, and its walls.

``grid`` has the class `Grid`, and ``boundary`` reads the walls as a user gives them. ``walls``
works out what lies beyond each face of each cell.

It may import ``errors``, ``model`` and ``symbolic``.
"""
