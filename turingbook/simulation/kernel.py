"""Keeps working the solver notebook of release 0.2, which imports this name from here."""

from ..kernel.codegen import write_kernel as kernel_source

__all__ = ["kernel_source"]
