"""One network in ONNX Runtime."""

import re
from pathlib import Path
from typing import Any

import onnxruntime as ort
from numpy.typing import NDArray

from flow.errors import ConfigError

CPU = "CPUExecutionProvider"

# ONNX Runtime's errors share no base class, and none is for memory.
_NO_MEMORY = re.compile(r"bad.alloc|failed to allocate|out of memory|ALLOC_FAILED", re.IGNORECASE)


def check_provider(provider: str) -> None:
    """Raise ConfigError if this build of ONNX Runtime lacks an execution provider."""
    if provider not in (available := ort.get_available_providers()):
        raise ConfigError(
            f"models.provider: '{provider}' is not in this build of ONNX Runtime, "
            f"which has {', '.join(available)}"
        )


class Session:
    """A loaded network. It cannot be pickled."""

    def __init__(self, model: bytes, path: Path, setting: str, provider: str, threads: int) -> None:
        self.setting = setting
        """The setting that names such a model, for messages."""
        self._path = path
        options = ort.SessionOptions()
        # ONNX Runtime ignores OMP_NUM_THREADS and container limits: it would take every core.
        options.intra_op_num_threads = threads
        options.inter_op_num_threads = 1
        # It would keep a memory plan for every input shape, and shapes never stop changing.
        options.enable_mem_pattern = False
        options.log_severity_level = 4
        options.add_session_config_entry(
            "session.model_external_initializers_file_folder_path", str(path.parent)
        )
        try:
            self._session = ort.InferenceSession(
                model, options, providers=[provider], enable_fallback=provider != CPU
            )
        except Exception as error:
            self._check_memory(error)
            raise ConfigError(f"{setting}: {path}: not a usable model: {error}") from None
        first = self._session.get_inputs()[0]
        self._inputs = [each.name for each in self._session.get_inputs()]
        self.takes_batches = not (first.shape and isinstance(first.shape[0], int))
        self.output_shape: list[int | str | None] = self._session.get_outputs()[0].shape

    @property
    def provider(self) -> str:
        """What runs it now. ONNX Runtime turns to the CPU if another provider fails."""
        return str(self._session.get_providers()[0])

    def run(self, *tensors: NDArray[Any]) -> list[NDArray[Any]]:
        """All its outputs."""
        try:
            return list(self._session.run(None, dict(zip(self._inputs, tensors, strict=False))))
        except Exception as error:
            self._check_memory(error)
            raise

    def _check_memory(self, error: Exception) -> None:
        if isinstance(error, MemoryError) or _NO_MEMORY.search(str(error)):
            raise MemoryError(f"not enough memory to run {self._path}") from error
