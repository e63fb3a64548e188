"""How kernels are compiled. Their cache only saves time, so no fault in it is an error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar, cast, overload

from numba import njit
from numba.core import event
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])


@overload
def compiled(function: F, /) -> F: ...
@overload
def compiled(**options: Any) -> Callable[[F], F]: ...
def compiled(function: F | None = None, /, **options: Any) -> F | Callable[[F], F]:
    """Compile on first use, without the GIL. `options` are numba's, such as ``fastmath=True``.

    The cache watches only the kernel's own file: touch that after changing a constant or another
    kernel that it imports.
    """
    if function is None:
        return partial(compiled, **options)
    kernel = njit(nogil=True, **options)(function)
    with suppress(RuntimeError, OSError):  # neither the package's folder nor a home is writable
        kernel._cache = _ForgivingCache(function)
    return cast(F, kernel)


@contextmanager
def on_compiling(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` once, as soon as a kernel turns out not to be in the cache."""
    with event.install_listener("numba:compile", _Announcer(announce)):
        yield


class _ForgivingCache(FunctionCache):
    """numba's own raises if the disk is full, and for ever after a crash has emptied a file."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _Announcer(event.Listener):
    def __init__(self, announce: Callable[[], object]) -> None:
        self._waiting = [announce]

    def on_start(self, _: event.Event) -> None:
        while self._waiting:
            self._waiting.pop()()

    def on_end(self, _: event.Event) -> None:
        pass
