"""Compile kernels with numba once, and run them ever after without importing it.

Nothing else that indexes needs numba. Loading these kernels through `flow.compiled`, from a warm
cache, costs each worker 0.60 s of CPU time and 46 MB of its own memory. Loading their machine code
with numba's back end alone costs 0.03 s and 5 MB (medians of five starts on an AMD EPYC).
"""

import ctypes
import hashlib
import inspect
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, ParamSpec, cast, get_args

import llvmlite
import numpy as np
from llvmlite import binding as llvm

P = ParamSpec("P")

_DIGEST_BYTES = 32
_lock = threading.Lock()


class Kernel(Generic[P]):
    """A function of integers and contiguous arrays, which it indexes as if they were flat.

    It returns nothing, raises nothing, allocates nothing, and calls no other kernel.
    """

    def __init__(self, function: Callable[P, None]) -> None:
        self.function = function
        kinds = [p.annotation for p in inspect.signature(function).parameters.values()]
        self._dtypes = [None if kind is int else _element(kind) for kind in kinds]
        self._native: Callable[..., None] | None = None
        self._engine: object = None  # owns the code

    def __call__(self, *arguments: P.args, **_: P.kwargs) -> None:
        (self._native or self.load())(*arguments)

    def load(self) -> Callable[..., None]:
        """Make it ready to run, compiling it only if no process has yet on such a CPU."""
        with _lock:
            if self._native is None:
                machine = _machine()
                engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
                engine.add_object_file(llvm.ObjectFileRef.from_data(self._code(machine)))
                engine.finalize_object()
                kinds = [
                    ctypes.c_int64 if d is None else np.ctypeslib.ndpointer(d, flags="C")
                    for d in self._dtypes
                ]
                address = engine.get_function_address(self.function.__name__)
                self._engine, self._native = engine, ctypes.CFUNCTYPE(None, *kinds)(address)
            return self._native

    def _code(self, machine: Any) -> bytes:
        sources = [Path(name).read_bytes() for name in (inspect.getfile(self.function), __file__)]
        origin = repr((sources, llvmlite.__version__, machine.triple, _processor()))
        name = f"{self.function.__name__}-{hashlib.sha256(origin.encode()).hexdigest()[:24]}.kernel"
        for folder in _folders():
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                if hashlib.sha256(stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
                    return stored[_DIGEST_BYTES:]
        code = self._compile(machine)
        _keep(name, hashlib.sha256(code).digest() + code)
        return code

    def _compile(self, machine: Any) -> bytes:
        import numba

        kinds = [
            numba.int64 if d is None else numba.types.CPointer(numba.from_dtype(np.dtype(d)))
            for d in self._dtypes
        ]
        compiled = numba.cfunc(numba.void(*kinds), error_model="numpy")(self.function)
        module = llvm.parse_assembly(compiled.inspect_llvm())
        for function in module.functions:
            if function.name == compiled.native_name:
                function.name = self.function.__name__
            elif not function.is_declaration:
                function.linkage = llvm.Linkage.internal
        # Now LLVM can prove that nothing raises, and drops the calls into numba that report it.
        passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(2))
        passes.getModulePassManager().run(module, passes)
        return bytes(machine.emit_object(module))


def _element(annotation: object) -> type[np.generic]:
    """The scalar type in an NDArray annotation, however this NumPy nests it."""
    while inner := get_args(annotation):
        annotation = inner[-1]
    return cast(type[np.generic], annotation)


def _processor() -> tuple[str, str]:
    features = ""
    with suppress(RuntimeError):  # not every platform can tell
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_host_cpu_name(), features


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(*_processor(), 3, relocation, "jitdefault", jit=True)


def _folders() -> Iterator[Path]:
    """Where numba would keep its own cache, in the same order."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield Path(__file__).with_name("__pycache__")
    with suppress(RuntimeError):  # a container's user may have no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "glyphflow")


def _keep(name: str, content: bytes) -> None:
    """Write to the first folder that allows it. If none does, each process compiles for itself."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                Path(scratch, name).write_bytes(content)
                os.replace(Path(scratch, name), folder / name)
            return
