"""The one seam between the stages and the networks: which there are, and which reads what."""

import io
import threading
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal, overload

import numpy as np

from flow.config import Settings
from flow.config.models import ModelSettings
from flow.models.ctc import Dictionary, Recognition
from flow.models.detector import Detector
from flow.models.onnx_graph import Graph
from flow.models.quick import QuickRecogniser
from flow.models.recogniser import Recogniser
from flow.models.scripts.reader import ScriptReader
from flow.models.scripts.router import Route, Router
from flow.models.session import CPU, Session, check_provider
from flow.models.trim import TAPS, adapt, tapped, trimmed, with_alpha
from flow.models.weights import (
    DetectorName,
    ModelFile,
    added_recognisers,
    model_files,
    model_identity,
)
from flow.text.scripts import chosen_scripts

Stock = Literal["general", "careful", "prose"]
CAREFUL = ("careful", "prose")
"""PP-OCRv6 small; and the same, tuned on handwriting and typescript at a little cost on signs."""

# As PP-OCRv6 and the stores name them.
_FILES = {"general": "tiny", **dict.fromkeys(CAREFUL, "small")}


class Networks:
    """The detectors and recognisers of one identity, each loaded when it is first used."""

    def __init__(self, models: ModelSettings, threads: int, identity: Mapping[str, str]) -> None:
        check_provider(models.provider)
        self._provider, self._threads = models.provider, threads
        self._on_cpu = models.provider == CPU
        self._files = model_files(models, identity)
        self.added = added_recognisers(models)
        """The names of the recognisers that the settings add to the bundled ones."""
        self.quickest = "general" if models.recogniser else "quick"
        """The name of the recogniser that reads first. One that the settings name replaces ours."""
        self._lock = threading.Lock()
        self._sessions: dict[ModelFile, Session] = {}
        self._detectors: dict[DetectorName, Detector] = {}
        self._recognisers: dict[tuple[str, bool], Recogniser | QuickRecogniser] = {}
        self._scripts = chosen_scripts(models.scripts)
        self._router: Router | None = None
        self._reader: ScriptReader | None = None

    def detector(self, name: DetectorName = "ours") -> Detector:
        """The detector of that name, unless the settings put another in the place of all."""
        with self._lock:
            if name not in self._detectors:
                self._detectors[name] = self._load_detector(name)
            return self._detectors[name]

    @overload
    def recogniser(self, name: Stock, precise: bool = False) -> Recogniser: ...
    @overload
    def recogniser(self, name: str, precise: bool = False) -> Recogniser | QuickRecogniser: ...
    def recogniser(self, name: str, precise: bool = False) -> Recogniser | QuickRecogniser:
        """The "quick", "general", "careful" or "prose" recogniser, or an added one.

        If `precise`, it runs in floating point, which is slower.
        """
        with self._lock:
            if (name, precise) not in self._recognisers:
                self._recognisers[name, precise] = self._load_recogniser(name, precise)
            return self._recognisers[name, precise]

    def route(self, found: Recognition) -> Route:
        """The router's verdict on a crop, if it was the bundled general recogniser that read it."""
        if not found.features:
            return Route()
        with self._lock:
            if self._router is None:
                file = self._files["scripts", "router"]
                self._router = Router(self._load(file, file.read()), self._scripts)
        return self._router.route(found.features)

    def script_reader(self) -> ScriptReader:
        """The reader of the scripts that the settings choose."""
        with self._lock:
            if self._reader is None:
                file, layers = self._files["scripts", "reader"], self._files["scripts", "classes"]
                session = self._load(file, file.read())
                self._reader = ScriptReader(session, layers.read(), self._scripts)
            return self._reader

    @property
    def warnings(self) -> list[str]:
        """What the user should know of the networks that are loaded."""
        with self._lock:
            others = {session.provider for session in self._sessions.values()} - {self._provider}
            placements = sorted({session.warning for session in self._sessions.values()} - {""})
        return placements + [
            f"models.provider: {self._provider} did not start, so the networks run on {other}; "
            "check its driver and libraries"
            for other in sorted(others)
        ]

    def _load_detector(self, name: DetectorName) -> Detector:
        is_ours = name != "small" and ("detector", name) in self._files
        file = self._files["detector", name if is_ours else "small"]
        if file not in self._sessions:
            model = with_alpha(file.read(), self._on_cpu) if is_ours else file.read()
            self._load(file, trimmed(Graph(model)) if file.is_bundled and self._on_cpu else model)
        return Detector(self._sessions[file], is_ours)

    def _load_recogniser(self, name: str, precise: bool) -> Recogniser | QuickRecogniser:
        key = _FILES.get(name, name)
        file, entries = self._files["recogniser", key], self._files["dictionary", key].entries()
        if not (file.is_bundled or name == "quick"):
            return Recogniser(
                self._sessions.get(file) or self._load(file, file.read()), Dictionary(entries)
            )
        graph, taps = Graph(file.read()), TAPS if name == "general" else ()
        if name in CAREFUL:
            layers = self._arrays("layers") if name == "prose" else {}
            entries = adapt(graph, entries, self._arrays("classes"), layers)
        if self._on_cpu:
            model = trimmed(graph, precise, taps, centres=name in CAREFUL)
        else:
            model = tapped(graph, taps)
        session, dictionary = self._load(file, model), Dictionary(entries)
        if name == "quick":
            return QuickRecogniser(session, dictionary)
        return Recogniser(session, dictionary, bool(taps), self._on_cpu and name in CAREFUL)

    def _arrays(self, name: str) -> dict[str, np.ndarray]:
        with np.load(io.BytesIO(self._files["recogniser", name].read())) as arrays:
            return dict(arrays)

    def _load(self, file: ModelFile, model: bytes) -> Session:
        session = Session(model, file.path, file.setting, self._provider, self._threads)
        self._sessions[file] = session
        return session


@lru_cache(maxsize=4)  # a worker outlives many runs, and the models that they used
def _shared(models: ModelSettings, threads: int, identity: frozenset[tuple[str, str]]) -> Networks:
    return Networks(models, threads, dict(identity))


def load_networks(
    models: ModelSettings, threads: int = 1, identity: Mapping[str, str] | None = None
) -> Networks:
    """This process's networks for the settings. They can't be pickled: never send them.

    `identity` is what `model_identity` gave; by default, what it gives now. A file with other
    contents is never loaded: that raises ConfigError.
    """
    identity = model_identity(Settings(models=models)) if identity is None else identity
    return _shared(models, threads, frozenset(identity.items()))
