"""A lexicon's words rendered as strips, in several faces and cases, each strip with a weight."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy.cluster.vq import kmeans2, vq

from flow.readers.holistic.strips import BASELINE, CAP_LINE, HEIGHT, STEP, Floats, describe
from flow.readers.shared.fonts import PILLOW, load_font
from flow.readers.shared.lexicon import Lexicon
from flow.text.alphabet import fold

FACES = (
    ("DejaVuSans-Bold", 0.8), (PILLOW, 0.95), ("DejaVuSans", 0.85), ("DejaVuSerif-Bold", 0.8),
    ("STIXGeneral", 0.9), ("STIXGeneralBol", 0.85), ("cmss10", 0.95), ("DejaVuSansMono-Bold", 0.9),
)  # fmt: skip
"""Each face, and how much it is narrowed to bring all to about one width."""

_FALLBACK = "DejaVuSans"
_SIZE = 64
_TYPICAL = 3.0  # the energy of a glyph's strip
_CLUSTERS = 30
_EVEN = 0.5  # added to every weight, so that common strips still have to match

CLARITY = 0.4
"""Templates are scaled by this: a photograph only ever shows part of a clean glyph."""


@dataclass(frozen=True, eq=False)
class Typeset:
    """The lexicon in one face. Words are set from glyphs, so each distinct strip is held once."""

    strips: Floats
    """(strips, features); strip 0 is the blank between glyphs."""
    weights: Floats
    """(strips,) how much each says about which word it is in."""
    sequence: NDArray[np.int32]
    """The strips of all templates, end to end."""
    offsets: NDArray[np.int64]
    """(templates + 1,) where each template starts in `sequence`."""

    def take(self, chosen: NDArray[np.intp]) -> Self:
        """Some of the templates, with only the strips that they use."""
        pieces = [self.sequence[self.offsets[t] : self.offsets[t + 1]] for t in chosen.tolist()]
        sequence, offsets = np.concatenate(pieces), np.cumsum([0, *map(len, pieces)])
        used = np.bincount(sequence, minlength=len(self.strips)) > 0
        numbers = np.cumsum(used, dtype=np.int32) - 1
        return type(self)(self.strips[used], self.weights[used], numbers[sequence], offsets)


@dataclass(frozen=True, eq=False)
class Templates:
    """Every word in capitals, capitalised and in small letters, in every face."""

    spellings: list[str]
    texts: list[str]
    """(templates,) what each template shows."""
    words: NDArray[np.int64]
    """(templates,) index of its word in `spellings`."""
    faces: list[Typeset]

    @classmethod
    def of(cls, lexicon: Lexicon) -> Self:
        """Render a lexicon. Characters that no face has are left out of their words."""
        characters = set(fold("".join(lexicon.entries)))
        trie = lexicon.trie("".join(sorted(c for c in characters if _has(_FALLBACK, c))))
        keys = {
            key.strip(): spelling for key, spelling in zip(trie.keys, trie.spellings, strict=True)
        }
        keys.pop("", None)
        forms = [(text, i) for i, key in enumerate(keys) for text in _cases(key)]
        texts, words = [text for text, _ in forms], np.array([i for _, i in forms], np.int64)
        faces = [_typeset(texts, words, face) for face in FACES] if forms else []
        return cls([*keys.values()], texts, words, faces)


def _cases(key: str) -> list[str]:
    return [
        text for text in dict.fromkeys([key.upper(), key.title(), key]) if len(text) == len(key)
    ]


@cache
def _has(name: str, character: str) -> bool:
    font = load_font(name, _SIZE)
    return character == " " or bytes(font.getmask(character)) != bytes(font.getmask("\U0010ffff"))


@cache
def glyph_strips(face: tuple[str, float], character: str) -> Floats:
    """(strips, features) of one character, with its capitals as high as the frame's."""
    name, narrowing = face
    # Computer Modern keeps other glyphs in the places of some ASCII marks.
    usable = _has(name, character) and (character.isalnum() or not name.startswith("cm"))
    font = load_font(name if usable else _FALLBACK, _SIZE)
    scale = (BASELINE - CAP_LINE) / -font.getbbox("H", anchor="ls")[1]
    canvas = Image.new("L", (4 * _SIZE, round(HEIGHT / scale)))
    ImageDraw.Draw(canvas).text((_SIZE, BASELINE / scale), character, 255, font, anchor="ls")
    left, _, right, _ = canvas.getbbox() or (0, 0, _SIZE // 5, 0)
    across = scale * narrowing
    width = STEP * (round((right - left) * across / STEP) + 3)
    margin = (width / across - (right - left)) / 2
    box = (max(left - margin, 0), 0, right + margin, canvas.height)
    frame = np.asarray(canvas.resize((width, HEIGHT), Image.Resampling.BOX, box), np.float32) / 255
    return CLARITY * describe(frame.astype(np.float32), _TYPICAL)[1:-1]


def _typeset(texts: list[str], words: NDArray[np.int64], face: tuple[str, float]) -> Typeset:
    codes = np.frombuffer("".join(texts).encode("utf-32-le"), np.uint32)
    characters, glyph_of = np.unique(codes, return_inverse=True)
    glyphs = [glyph_strips(face, chr(code)) for code in characters]
    strips = np.concatenate([glyphs[0][:1] * 0, *glyphs])
    sizes = np.array([len(glyph) for glyph in glyphs])
    firsts, lengths = (np.cumsum(sizes) - sizes)[glyph_of], sizes[glyph_of] + 1
    starts = np.cumsum(lengths) - lengths
    sequence = (np.arange(lengths.sum()) + np.repeat(firsts - starts, lengths)).astype(np.int32)
    sequence[starts] = 0
    offsets = np.r_[starts, len(sequence)][np.cumsum([0, *map(len, texts)])]
    clusters = vq(strips, _centres(face))[0]
    weights = cluster_weights(clusters[sequence], np.repeat(words, np.diff(offsets)))
    return Typeset(strips, (_EVEN + weights[clusters]).astype(np.float32), sequence, offsets)


@cache
def _centres(face: tuple[str, float]) -> Floats:
    letters = "abcdefghijklmnopqrstuvwxyz"
    strips = np.concatenate([glyph_strips(face, c) for c in letters + letters.upper()])
    first = strips[np.linspace(0, len(strips) - 1, _CLUSTERS).astype(int)]
    return kmeans2(strips, first, iter=5, minit="matrix")[0]


def cluster_weights(
    clusters: NDArray[np.integer], words: NDArray[np.integer]
) -> NDArray[np.float64]:
    """One minus each cluster's entropy over the words: 0 if its strips are in all words alike."""
    count = int(words.max()) + 1
    joint = np.bincount(clusters * count + words, minlength=_CLUSTERS * count).reshape(-1, count)
    shares = joint / np.maximum(joint.sum(axis=1, keepdims=True), 1)
    return 1 + (shares * np.log(shares + 1e-12)).sum(axis=1) / np.log(max(count, 2))
