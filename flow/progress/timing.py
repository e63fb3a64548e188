"""Time spent, stage by stage."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Timer:
    """Adds up seconds by stage. A stage inside another is not counted twice."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._nested = 0.0

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        outer, self._nested = self._nested, 0.0
        began = time.perf_counter()
        try:
            yield
        finally:
            spent = time.perf_counter() - began
            self.seconds[stage] = self.seconds.get(stage, 0.0) + spent - self._nested
            self._nested = outer + spent
