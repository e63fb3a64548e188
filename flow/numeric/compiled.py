"""How kernels are compiled. Their cache only saves time, so no fault in it is an error."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast, overload

import numpy as np
from numba import njit
from numba.core import event
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.environment import Environment
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])


@overload
def compiled(function: F, /) -> F: ...
@overload
def compiled(**options: Any) -> Callable[[F], F]: ...
def compiled(function: F | None = None, /, **options: Any) -> F | Callable[[F], F]:
    """Compile on first use, without the GIL. `options` are numba's, such as ``fastmath=True``.

    The machine code is cached until the kernel's file changes, or a constant or another kernel
    that it uses.
    """
    if function is None:
        return partial(compiled, **options)
    kernel = njit(nogil=True, **options)(function)
    with suppress(RuntimeError, OSError):  # neither the package's folder nor a home is writable
        kernel._cache = _Cache(function)
    return cast(F, kernel)


@contextmanager
def on_compiling(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` once, as soon as a kernel turns out not to be in the cache."""
    with event.install_listener("numba:compile", _Announcer(announce)):
        yield


class _Saver(CompileResultCacheImpl):
    def reduce(self, cres: Any) -> Any:
        """Save a kernel so that loading it imports none of the modules of numba that it calls.

        numba imports each for its globals, which machine code never looks at.
        """
        *saved, environments = super().reduce(cres)
        return *saved, tuple(map(_without_globals, environments))


def _without_globals(environment: Any) -> Any:
    if not environment.globals["__name__"].startswith("numba."):
        return environment
    bare = Environment({"__name__": "numba"})
    bare.consts[:], bare.env_name = environment.consts, environment.env_name
    return bare


class _Cache(FunctionCache):
    """A cache that outlasts a full disk and a damaged file, on both of which numba's own raises."""

    _impl_class = _Saver

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Load machine code with numba's runtime alone.

        numba would first import its whole compiler and SciPy's BLAS, which takes a third of a
        second in every process. A kernel that has to be compiled still gets them.
        """
        import numba.cpython.hashing  # noqa: F401  # it defines symbols that a kernel may link to

        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        used = b"\0".join(_compiled_in(self._py_func, set()))
        return super()._index_key(sig, codegen), hashlib.sha256(used).hexdigest()


def _compiled_in(value: object, seen: set[object]) -> Iterator[bytes]:
    """The bytes of all that numba turns into machine code when a kernel uses `value`."""
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType) and value not in seen:
        seen.add(value)
        names = sorted(_names(value.__code__))
        used = [value.__globals__.get(name) for name in names]
        modules = [vars(each) for each in used if isinstance(each, ModuleType)]
        used += [m.get(name) for m in modules if m["__name__"] != "numpy" for name in names]
        yield from _compiled_in((value.__code__, value.__defaults__, *used), seen)
    elif isinstance(value, CodeType):
        yield from _compiled_in((value.co_code, value.co_names, value.co_consts), seen)
    elif isinstance(value, tuple):
        for member in value:
            yield from _compiled_in(member, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, int | float | str | bytes | np.generic | np.dtype):
        yield repr(value).encode()


def _names(code: CodeType) -> set[str]:
    """The globals and attributes that code names, in its inner functions too."""
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*map(_names, inner))


class _Announcer(event.Listener):
    def __init__(self, announce: Callable[[], object]) -> None:
        self._waiting = [announce]

    def on_start(self, _: event.Event) -> None:
        while self._waiting:
            self._waiting.pop()()

    def on_end(self, _: event.Event) -> None:
        pass
