"""The one seam between the stages and the networks: which there are, and which reads what."""

import threading
from collections.abc import Mapping
from functools import lru_cache

from flow.config import Settings
from flow.config.models import ModelSettings
from flow.models.ctc import Dictionary, Recognition
from flow.models.detector import Detector
from flow.models.recogniser import Recogniser
from flow.models.session import CPU, Session, check_provider
from flow.models.trim import trimmed
from flow.models.weights import ModelFile, Size, added_recognisers, model_files, model_identity


class Networks:
    """The detectors and recognisers of one identity, each loaded when it is first used."""

    def __init__(self, models: ModelSettings, threads: int, identity: Mapping[str, str]) -> None:
        check_provider(models.provider)
        self._provider, self._threads = models.provider, threads
        self._files = model_files(models, identity)
        self.added = added_recognisers(models)
        """The names of the recognisers that the settings add to "tiny" and "small"."""
        self._lock = threading.Lock()
        self._sessions: dict[tuple[ModelFile, bool], Session] = {}
        self._detectors: dict[Size, Detector] = {}
        self._recognisers: dict[tuple[str, bool], Recogniser] = {}

    def detector(self, size: Size) -> Detector:
        """The detector of that size."""
        with self._lock:
            if size not in self._detectors:
                self._detectors[size] = Detector(self._session(self._files["detector", size]))
            return self._detectors[size]

    def recogniser(self, name: str, precise: bool = False) -> Recogniser:
        """The recogniser of that name; if `precise`, in floating point, which is slower."""
        with self._lock:
            if (name, precise) not in self._recognisers:
                session = self._session(self._files["recogniser", name], precise)
                dictionary = Dictionary(self._files["dictionary", name].entries())
                self._recognisers[name, precise] = Recogniser(session, dictionary)
            return self._recognisers[name, precise]

    def recognisers_for(self, first: Recognition) -> tuple[str, ...]:
        """Those that have to read a crop too, whatever the profile, after the tiny one has.

        Nothing says which script an added recogniser is for, so it reads every crop.
        """
        return self.added

    @property
    def warnings(self) -> list[str]:
        """What the user should know of the networks that are loaded."""
        with self._lock:
            others = {session.provider for session in self._sessions.values()} - {self._provider}
        return [
            f"models.provider: {self._provider} did not start, so the networks run on {other}; "
            "check its driver and libraries"
            for other in sorted(others)
        ]

    def _session(self, file: ModelFile, precise: bool = False) -> Session:
        trims = file.is_bundled and self._provider == CPU
        key = file, precise and trims
        if key not in self._sessions:
            model = trimmed(file.read(), precise) if trims else file.read()
            self._sessions[key] = Session(
                model, file.path, file.setting, self._provider, self._threads
            )
        return self._sessions[key]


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
