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
# Every provider leaves small steps, such as those on shapes, to the CPU. These are the large ones.
_HEAVY = re.compile(r"Conv|MatMul|Gemm|LSTM|GRU|Attention")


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
        if provider != CPU:
            options.add_session_config_entry("session.record_ep_graph_assignment_info", "1")
        try:
            self._session = ort.InferenceSession(
                model, options, providers=[provider], enable_fallback=provider != CPU
            )
        except Exception as error:
            self._check_memory(error)
            raise ConfigError(f"{setting}: {path}: not a usable model: {error}") from None
        self.warning = self._placement(provider) if self.provider == provider != CPU else ""
        """Says so if the provider has left much of the network to the CPU."""
        first = self._session.get_inputs()[0]
        self._inputs = [each.name for each in self._session.get_inputs()]
        self.takes_batches = not (first.shape and isinstance(first.shape[0], int))
        self.output_shape: list[int | str | None] = self._session.get_outputs()[0].shape

    @property
    def provider(self) -> str:
        """The provider that runs it now. ONNX Runtime turns to the CPU if another one fails."""
        return str(self._session.get_providers()[0])

    def run(self, *tensors: NDArray[Any]) -> list[NDArray[Any]]:
        """All its outputs."""
        try:
            return list(self._session.run(None, dict(zip(self._inputs, tensors, strict=False))))
        except Exception as error:
            self._check_memory(error)
            raise

    def _placement(self, provider: str) -> str:
        layers = [
            (graph.ep_name, node.op_type)
            for graph in self._session.get_provider_graph_assignment_info()
            for node in graph.get_nodes()
            if _HEAVY.search(node.op_type)
        ]
        if not (left := [kind for name, kind in layers if name == CPU]):
            return ""
        return (
            f"models.provider: {provider} leaves {len(left)} of the {len(layers)} large layers of "
            f"{self._path.name} to the CPU ({', '.join(sorted(set(left)))}), which may be slower "
            f"than the CPU alone; {self.setting} can name a model that it runs whole"
        )

    def _check_memory(self, error: Exception) -> None:
        if isinstance(error, MemoryError) or _NO_MEMORY.search(str(error)):
            raise MemoryError(f"not enough memory to run {self._path}") from error
