"""For measurements of CPU time in this process."""

import cv2
from threadpoolctl import threadpool_limits


def use_one_thread() -> None:
    """Call it after the imports. BLAS's spare threads spin as they wait, which counts as work."""
    cv2.setNumThreads(1)
    threadpool_limits(1)
