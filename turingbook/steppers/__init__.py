"""The two methods that advance fields in time by calling the kernel.

``euler`` takes a fixed step, and ``rkc`` chooses its own. ``stepper`` is their base class.
``step_size`` says how long a step may be, and ``floor`` clips the densities. ``forcing`` finds
pulses in time, ``rarity`` says which rare densities matter, and ``wall_check`` whether a wall's
flux was solved for. For the wide stencil, ``correction`` keeps each species' levels and says how
often to compute the correction, and ``roughness`` measures the error in space.

It may import ``analysis``, ``errors``, ``grids``, ``kernel``, ``model`` and ``symbolic``.
"""
