"""Keep Numba's machine code on disk, so that a new process need not compile it again.

Numba's own cache will not do. It cannot hold a generated function, it misses a change in a function
that the cached one calls, and it raises on a damaged file.

Here each entry is one file, named by a hash of its cache key. The key covers the function, its
signature, the processor, the versions of Python and the libraries, Numba's settings, and the source
of ``kernel`` and ``steppers``. An entry that is missing or damaged is compiled afresh.

This needs private parts of Numba, which any release may change. So every use of one is guarded, and
if it fails, only the cache is lost.
"""

import gc
import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType
from typing import TYPE_CHECKING, Any

import llvmlite
import numba
import numpy as np
import platformdirs

from ..files import write_file
from .simd import WIDTH

if TYPE_CHECKING:
    from numba.core.cpu import CPUContext
    from numba.core.typing import Signature

_MOST_FILES = 500  # of about 40 kB each
_CHECKSUM_BYTES = 32


def jit(*, inner: bool = False, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """``numba.njit`` with this cache, the GIL released, and no check for division by zero.

    An ``inner`` function can be called only from compiled code, and so is quicker to compile. For
    the same reason no function counts references to arrays, so none may make a new one.
    """
    options |= {"no_cfunc_wrapper": True, "no_cpython_wrapper": inner, "_nrt": False}

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
        with suppress(Exception):
            dispatcher.compile = _without_collection()(dispatcher.compile)
            _attach(dispatcher, f"{function.__module__}.{function.__name__}")
        return dispatcher

    return decorate


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector. Compiling makes so many objects that it would take a tenth."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collection()
def c_function(source: str, name: str, namespace: dict[str, Any], signature: "Signature") -> Any:
    """The function ``name`` that ``source`` defines, compiled to be called through a pointer."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError(
            "A simulation must be compiled, but NUMBA_DISABLE_JIT has switched Numba's compiler "
            "off. Remove that environment variable, or set it to 0, and start Python again."
        )
    namespace = namespace | {"__name__": __name__}
    exec(source, namespace)
    # Kernels that other processes compiled are loaded into this process's one symbol table. A hash
    # of the source in each name keeps different kernels from clashing there.
    digest = hashlib.sha256(source.encode()).hexdigest()
    defined: FunctionType = namespace[name]
    defined.__qualname__ = f"{name}_{digest[:32]}"
    with suppress(Exception):  # a fault in the source is raised again below
        types = (signature.args, signature.return_type)
        options = {"error_model": "numpy"}
        function = _private("ccallback").CFunc(defined, types, locals={}, options=options)
        _attach(function, digest)
        function.compile()
        return function
    return numba.cfunc(signature, error_model="numpy")(defined)


def folder() -> Path | None:
    """The cache folder: ``TURINGBOOK_CACHE`` if it is set, or else the platform's usual place.

    None if that variable is empty, which turns the cache off.
    """
    chosen = os.environ.get("TURINGBOOK_CACHE")
    if chosen is None:
        return platformdirs.user_cache_path("turingbook", appauthor=False, opinion=False)
    if not chosen:
        return None
    return Path(chosen).expanduser()


def _private(name: str) -> ModuleType:
    return import_module(f"numba.core.{name}")


def _attach(function: Any, name: str) -> None:
    """Make Numba load and save ``function`` here."""

    def load(*arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            signature, context = arguments
            # Loading needs only Numba's runtime. A full `context.refresh()` would be far slower.
            _private("runtime").rtsys.initialize(context)
            path = _path(name, signature, context)
            if path is not None:
                parts = pickle.loads(_read(path))
                return _private("compiler").CompileResult._rebuild(context, *parts)
        return None

    def save(*arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            signature, result = arguments
            path = _path(name, signature, result.target_context)
            if path and not result.library.has_dynamic_globals:
                _write(path, _private("serialize").dumps(result._reduce()))

    function._cache.load_overload = load
    function._cache.save_overload = save


def _path(name: str, signature: "Signature", context: "CPUContext") -> Path | None:
    place = folder()
    if place is None:
        return None
    processor = context.codegen().magic_tuple(), WIDTH
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    key = repr((name, signature, processor, versions, settings, _sources()))
    return place / f"{hashlib.sha256(key.encode()).hexdigest()[:40]}.numba"


@cache
def _sources() -> str:
    """A hash of the two folders that hold all the code that is compiled."""
    package = Path(__file__).parents[1]
    paths = sorted([*package.glob("kernel/*.py*"), *package.glob("steppers/*.py*")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes:
    """The code in one entry. Its file is a checksum, followed by that code as a pickle."""
    content = path.read_bytes()
    code = content[_CHECKSUM_BYTES:]
    if content[:_CHECKSUM_BYTES] != _checksum(path, code):
        raise ValueError(f"{path} is damaged")
    return code


def _write(path: Path, code: bytes) -> None:
    """Write one entry atomically, and delete the oldest entries if there are too many."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_file(path, _checksum(path, code) + code)
    paths = list(path.parent.glob("*.numba"))
    if len(paths) > _MOST_FILES:
        kept = _MOST_FILES * 3 // 4  # so that the next entries need not each do this again
        for old in sorted(paths, key=os.path.getmtime)[:-kept]:
            old.unlink(missing_ok=True)
