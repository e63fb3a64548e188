"""The one interface of all readers, and what they return."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any, ClassVar, Literal, get_args

import numpy as np

from flow.errors import UsageError
from flow.lines import Pixels
from flow.readers.shared.lexicon import Lexicon
from flow.text.alphabet import fold

Vocabulary = Literal["open", "closed", "mixed"]
"""How a lexicon binds: not at all, wholly, or as a preference."""

Box = tuple[float, float, float, float]
"""Left, top, right and bottom, in pixels of the crop as it was given."""


@dataclass(frozen=True)
class Candidate:
    """One way to read a crop, as a method proposes it."""

    text: str
    score: float
    """From 0 to 1. Comparable between the candidates of one method, not between methods."""
    boxes: Sequence[Box] = ()
    """One for each character of `text` that is not a space. Only the best candidate needs them."""
    spelling: str | None = None
    """How the lexicon writes `text`, if it came from there. Shown in its place."""


@dataclass(frozen=True)
class Transcript:
    """What a reader made of a crop. The text is empty, and the score 0, if it found nothing."""

    text: str
    score: float
    characters: tuple[tuple[str, Box], ...]
    """Each character of `text` that is not a space, with its box."""
    alternatives: tuple[tuple[str, float], ...]
    """Other texts with their scores, best first."""

    def to_json(self) -> dict[str, Any]:
        """The fields that `glyphflow read --json` prints."""
        return {
            "text": self.text,
            "score": self.score,
            "characters": [{"text": text, "box": list(box)} for text, box in self.characters],
            "alternatives": [{"text": text, "score": score} for text, score in self.alternatives],
        }


class Reader(ABC):
    """Reads a cropped word or line. A method implements `decode`; callers use `read`."""

    vocabularies: ClassVar[tuple[Vocabulary, ...]] = get_args(Vocabulary)

    def read(
        self,
        crop: Pixels | Sequence[Pixels],
        lexicon: Lexicon | None = None,
        vocabulary: Vocabulary | None = None,
        alternatives: int = 4,
    ) -> Transcript:
        """Read one crop, or several aligned frames of the same text.

        The vocabulary is closed by default when there is a lexicon, and otherwise open.
        """
        vocabulary = self.choose_vocabulary(lexicon, vocabulary)
        lexicon = None if vocabulary == "open" else lexicon
        frames = _checked([crop] if isinstance(crop, np.ndarray) else list(crop))
        if all((frame == frame[0, 0]).all() for frame in frames):
            return _transcribe([], frames[0], 0)
        if len(frames) == 1:
            candidates = self.decode(frames[0], lexicon, vocabulary, alternatives + 1)
        else:
            candidates = self.decode_frames(frames, lexicon, vocabulary, alternatives + 1)
        return _transcribe(candidates, frames[0], alternatives)

    @classmethod
    def choose_vocabulary(cls, lexicon: Lexicon | None, wanted: Vocabulary | None) -> Vocabulary:
        """The vocabulary that applies; a UsageError if this method cannot honour it."""
        vocabulary = wanted or ("open" if lexicon is None else "closed")
        if vocabulary != "open" and lexicon is None:
            raise UsageError(f"the {vocabulary} vocabulary needs a lexicon: give --lexicon FILE")
        if vocabulary not in cls.vocabularies:
            raise UsageError(
                f"this method has no {vocabulary} vocabulary, only {' and '.join(cls.vocabularies)}"
                + (": give --lexicon FILE" if lexicon is None else "")
            )
        return vocabulary

    @abstractmethod
    def decode(
        self, crop: Pixels, lexicon: Lexicon | None, vocabulary: Vocabulary, count: int
    ) -> list[Candidate]:
        """About `count` candidates, in any order. `lexicon` is None just when the vocabulary is
        open. The crop may have any size from one pixel, and either polarity."""

    def decode_frames(
        self, frames: list[Pixels], lexicon: Lexicon | None, vocabulary: Vocabulary, count: int
    ) -> list[Candidate]:
        """As `decode`, for frames of one size. Averaging keeps still text and blurs what moves."""
        mean = np.rint(np.mean(frames, axis=0)).astype(np.uint8)
        return self.decode(mean, lexicon, vocabulary, count)


def _checked(frames: list[Pixels]) -> list[Pixels]:
    for frame in frames:
        if frame.dtype != np.uint8 or frame.ndim != 3 or frame.shape[2] != 3 or not frame.size:
            raise UsageError(f"a crop is uint8 (height, width, 3), not {frame.dtype} {frame.shape}")
    if len({frame.shape for frame in frames}) != 1:
        raise UsageError("give one crop, or frames that all have the same size")
    return [np.ascontiguousarray(frame) for frame in frames]


def _transcribe(candidates: list[Candidate], crop: Pixels, alternatives: int) -> Transcript:
    distinct: dict[str, tuple[str, Candidate]] = {}
    for candidate in sorted(candidates, key=lambda candidate: -candidate.score):
        if shown := (candidate.spelling or candidate.text).strip():
            distinct.setdefault(fold(shown), (shown, candidate))
    if not distinct:
        return Transcript("", 0.0, (), ())
    (text, best), *others = distinct.values()
    letters = "".join(text.split())
    height, width = crop.shape[:2]
    boxes = np.clip(_carry_boxes(best, letters), 0, [width, height] * 2).round(1).tolist()
    return Transcript(
        text,
        float(best.score),
        tuple(zip(letters, map(tuple, boxes), strict=True)),
        tuple((shown, float(other.score)) for shown, other in others[:alternatives]),
    )


def _carry_boxes(candidate: Candidate, letters: str) -> list[Box]:
    """Boxes for a spelling that may hold marks which the method does not read, as in JOE'S."""
    read, boxes = "".join(candidate.text.split()), list(candidate.boxes)
    if len(read) != len(boxes):
        raise ValueError(f"{len(boxes)} boxes for {candidate.text!r}")
    if len(read) == len(letters):
        return boxes
    carried: list[Box] = []
    matcher = SequenceMatcher(None, [*map(fold, read)], [*map(fold, letters)], autojunk=False)
    for _, first, last, start, end in matcher.get_opcodes():
        for step in range(end - start):
            if last > first:
                carried.append(boxes[first + step * (last - first) // (end - start)])
            else:
                left, top, right, bottom = boxes[max(first - 1, 0)]
                edge = right if first else left
                carried.append((edge, top, edge, bottom))
    return carried
