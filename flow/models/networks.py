"""The ONNX Runtime sessions, loaded once in each process and only when first used."""

import threading
from functools import cache
from pathlib import Path

import onnxruntime as ort

from flow.config.models import ModelSettings
from flow.errors import ConfigError
from flow.models.trim import trimmed
from flow.models.weights import Role, Size, model_path, read_dictionary
from flow.stages.detect.lines import Detector
from flow.stages.read.recognise import Recogniser

_CPU = "CPUExecutionProvider"


class Networks:
    """The detectors and recognisers that some settings name."""

    def __init__(self, models: ModelSettings, threads: int) -> None:
        if models.provider not in (available := ort.get_available_providers()):
            raise ConfigError(
                f"models.provider: '{models.provider}' is not in this build of ONNX Runtime, "
                f"which has {', '.join(available)}"
            )
        self._models = models
        self._threads = threads
        self._lock = threading.Lock()
        self._detectors: dict[Path, Detector] = {}
        self._recognisers: dict[tuple[Path, bool], Recogniser] = {}

    def detector(self, size: Size) -> Detector:
        """The detector of that size."""
        path = model_path(self._models, "detector", size)
        with self._lock:
            if path not in self._detectors:
                self._detectors[path] = Detector(self._session("detector", path))
            return self._detectors[path]

    def recogniser(self, size: Size, precise: bool = False) -> Recogniser:
        """The recogniser of that size; if `precise`, in floating point, which is slower."""
        key = model_path(self._models, "recogniser", size), precise and self._trims("recogniser")
        with self._lock:
            if key not in self._recognisers:
                dictionary = read_dictionary(self._models, size)
                self._recognisers[key] = Recogniser(self._session("recogniser", *key), dictionary)
            return self._recognisers[key]

    def _trims(self, role: Role) -> bool:
        return not getattr(self._models, role) and self._models.provider == _CPU

    def _session(self, role: Role, path: Path, precise: bool = False) -> ort.InferenceSession:
        options = ort.SessionOptions()
        # ONNX Runtime ignores OMP_NUM_THREADS and container limits: it would take every core.
        options.intra_op_num_threads = self._threads
        options.inter_op_num_threads = 1
        # It would keep a memory plan for every input shape, and shapes never stop changing.
        options.enable_mem_pattern = False
        options.log_severity_level = 4
        model = trimmed(path, precise) if self._trims(role) else str(path)
        try:
            return ort.InferenceSession(model, options, providers=[self._models.provider])
        except Exception as error:  # ONNX Runtime's errors share no base class
            raise ConfigError(f"models.{role}: {path}: not a usable model: {error}") from None


@cache
def _shared(models: ModelSettings, threads: int) -> Networks:
    return Networks(models, threads)


def load_networks(models: ModelSettings, threads: int = 1) -> Networks:
    """This process's networks for the settings. Sessions can't be pickled: never send them."""
    return _shared(models, threads)
