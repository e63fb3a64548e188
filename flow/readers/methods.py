"""The readers by name. Each is imported only when it is asked for."""

import importlib
from typing import TYPE_CHECKING

from flow.config.models import ModelSettings
from flow.errors import UsageError

if TYPE_CHECKING:
    from flow.readers.shared.reader import Reader

METHODS = {
    "ctc": ("ctc.reader", "CtcReader"),
    "semi-markov": ("semi_markov.reader", "SemiMarkovReader"),
    "crf": ("crf.reader", "CrfReader"),
    "holistic": ("holistic.reader", "HolisticReader"),
    "segment": ("segment_and_scan.segment", "SegmentReader"),
    "scan": ("segment_and_scan.scan", "ScanReader"),
}
"""Each method's module and class."""

# An option, and the methods whose constructors take it.
_OPTIONS = {"classifier": ("crf",), "beam": ("semi-markov",)}
_NEED_MODELS = ("ctc", "semi-markov")


def load_reader(
    method: str = "ctc", models: ModelSettings | None = None, **options: object
) -> "Reader":
    """A reader, to be kept and used for many crops. An option that is None keeps its default.

    `models` names the recogniser of `ctc` and `semi-markov`.
    """
    if method not in METHODS:
        raise UsageError(f"unknown method '{method}': choose from {', '.join(METHODS)}")
    options = {name: value for name, value in options.items() if value is not None}
    for name in options:
        if method not in _OPTIONS.get(name, ()):
            raise UsageError(f"the {method} method has no option '{name}'")
    if method in _NEED_MODELS:
        options["models"] = models
    module, name = METHODS[method]
    return getattr(importlib.import_module(f"flow.readers.{module}"), name)(**options)
