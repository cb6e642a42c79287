"""The solver notebook of release 0.2 imports ``kernel_source`` from here, so the name is kept."""

from ..kernel.codegen import write_kernel as kernel_source

__all__ = ["kernel_source"]
