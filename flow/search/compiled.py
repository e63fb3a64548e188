"""How the rankers' kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on first use, without the GIL so that a server's threads search side by side.

    numba's cache watches only the kernel's own file: touch that after changing a constant that
    it imports.
    """
    try:
        return cast(F, njit(cache=True, nogil=True)(function))
    except RuntimeError:  # neither the package's folder nor a home is writable
        return cast(F, njit(nogil=True)(function))
