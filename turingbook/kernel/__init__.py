"""From the equations to machine code that takes one Euler step of a row of cells.

``scheme`` is the finite-volume formula. It uses ``wall_face`` for walls, ``transport`` and
``upwinding`` for drift and taxis, and ``averages`` and ``local_inputs`` for what varies with
position. ``wide_faces`` raises its order from two to six. ``stencil`` and ``arithmetic`` simplify
it to plain arithmetic, and ``codegen`` compiles that with Numba.

The other files serve its speed: SIMD arithmetic, the layout in memory, threads and the disk cache.

It may import ``equations``, ``files``, ``grids``, ``model`` and ``symbolic``.
"""
