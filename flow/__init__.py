"""Glyphflow: find the pictures and moments of video in which a word is visible.

The names in `__all__` are the public API. Everything in the subpackages may change.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

# ONNX Runtime's Linux builds upload telemetry unless this is set before they are loaded.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

if TYPE_CHECKING:
    from flow.archive import Archive
    from flow.config import Settings, load_settings
    from flow.errors import GlyphflowError
    from flow.evaluation.evaluate import Evaluation
    from flow.lines import Evidence, Line
    from flow.search.hits import Hit
    from flow.store.reports import RunReport
    from flow.store.status import Status

__all__ = [
    "Archive",
    "Evaluation",
    "Evidence",
    "GlyphflowError",
    "Hit",
    "Line",
    "RunReport",
    "Settings",
    "Status",
    "load_settings",
]

_HOMES = {
    "Archive": "archive",
    "Evaluation": "evaluation.evaluate",
    "Evidence": "lines",
    "GlyphflowError": "errors",
    "Hit": "search.hits",
    "Line": "lines",
    "RunReport": "store.reports",
    "Settings": "config",
    "Status": "store.status",
    "load_settings": "config",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Import on first use: every command and worker passes through here as it starts."""
        if name not in _HOMES:
            raise AttributeError(f"module 'flow' has no attribute '{name}'")
        return getattr(importlib.import_module(f"flow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
