"""Lines of text in one script, with Latin words and numbers among them, and their ink."""

import unicodedata
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from random import Random

import regex

from flow.text.scripts import ANY
from training.rendering.fonts import Font, FontChoice
from training.rendering.icons import Icons, beside
from training.rendering.typeset import Ink, Run, in_a_row, in_a_stack
from training.scripts.lexicon import ClusterLexicon, Lexicon
from training.scripts.table import HELD_OUT, SCRIPTS, UNFIT, Script

_NUMBERS = ("#", "##", "##", "###", "####", "#.##", "##:##", "##-###", "###-####", "##%", "#/##")
_JOINERS = ("", "\u200c", "\u200d")  # a ligature, the letters apart, or a half form


@dataclass(frozen=True)
class Drawn:
    """A line's ink and what it says."""

    ink: Ink
    label: str
    """The characters as they stand from left to right, but for the order within a syllable."""
    stacked: bool


def fonts_for(script: Script, fonts: list[Font], held_out: bool = False) -> list[Font]:
    """A script's fonts for training, or those that are kept for measuring."""
    return [
        font
        for font in fonts
        if (font.family in script.held_out if held_out else font.family not in HELD_OUT)
        and not font.family.startswith(UNFIT)
        and font.lists(script.probe)
        # Fonts for other scripts repeat a few Latin, Greek and Cyrillic designs, often badly.
        and not (script.least < 11 and (font.lists("あ") or font.family.startswith("UKIJ")))
    ]


class Writer:
    """Makes up lines and draws them."""

    def __init__(self, packages: Path, fonts: list[Font], varied: bool = False) -> None:
        """If `varied`, small families, rare clusters and conjuncts' other forms get more lines.

        Some lines then stand beside an icon, which is not in their label.
        """
        self._varied, self.icons = varied, Icons(fonts) if varied else None
        lexicon, evenness = (ClusterLexicon, 0.85) if varied else (Lexicon, 0.65)
        self._lexicons = {script.name: lexicon(script, packages) for script in SCRIPTS}
        self._fonts = {s.name: FontChoice(fonts_for(s, fonts), evenness) for s in SCRIPTS}

    def line(self, rng: Random, script: Script, count: int = 0) -> Drawn:
        """A line of a few words, or a row of `count`."""
        while True:
            stacked = not count and rng.random() < script.stacked
            words = self._words(rng, script, stacked, count)
            if drawn := self._draw(rng, script, words, stacked):
                return drawn

    def _words(
        self, rng: Random, script: Script, plain: bool, count: int
    ) -> list[tuple[str, bool]]:
        """Pieces in reading order, each with whether it is in the script's own letters."""
        language = rng.choice(script.words)
        count = count or rng.choice(
            (1, 1, 1, 2, 2, 3) if script.spaced == 1 else (1, 2, 2, 3, 3, 4)
        )
        case = rng.choice((str.lower, str.lower, str.capitalize, _capitals, _capitals))
        words = [
            (case(self._lexicons[script.name].word(rng, language)), True) for _ in range(count)
        ]
        if plain:
            return words
        if script.name == "latin" and rng.random() < 0.2:
            words[0] = _number(rng, "0123456789"), True
        elif (kind := rng.random()) < 0.24:
            if kind < 0.1:
                other = self._lexicons["latin"].real(rng, "en")
                other = rng.choice((other, other.capitalize(), other.upper(), other[:3].upper()))
            else:
                other = _number(rng, rng.choice(("0123456789", *script.digits)))
            words.insert(rng.randint(0, count), (other, False))
            if not other.isascii() and rng.random() < 0.3:
                words = [(other, False)]
        return words

    def _draw(
        self, rng: Random, script: Script, words: list[tuple[str, bool]], stacked: bool
    ) -> Drawn | None:
        font = self._fonts[script.name].pick(rng, "".join(w for w, _ in words if not w.isascii()))
        if font is None:
            return None
        pieces = _spelt(rng, script, words, stacked)
        spare = self._fonts["latin"].pick(rng, "a")
        tracking = rng.uniform(-0.06, 0.15) + (rng.random() < 0.4) * rng.uniform(0, 0.6)
        vertical_forms = script.name == "japanese"
        apart = (stacked and not vertical_forms) or rng.random() < script.tracked
        tracking = abs(tracking) + 0.04 if stacked else tracking if apart else 0
        space = rng.uniform(0.18, 0.5) + 1.5 * max(0, tracking)
        runs: list[Run] = []
        label = ""
        for text, backwards in pieces:
            label += text[::-1] if backwards else text
            if text == " ":
                runs[-1] = (*runs[-1][:2], space)
                continue
            if (face := font if font.draws(text) else spare) is None or not face.draws(text):
                return None
            if backwards and rng.random() < 0.1:
                text = _with_marks(rng, text, script.unread, face)
            if self._varied and script.joints and rng.random() < 0.2:
                text = regex.sub(script.joints, lambda _: rng.choice(_JOINERS), text)
            runs += [(part, face, tracking) for part in (text if apart else [text])]
        ink = in_a_stack(runs, vertical_forms) if stacked else in_a_row(runs)
        if self.icons and not stacked and min(ink.shape) >= 8 and rng.random() < 0.05:
            ink = beside(rng, ink, self.icons.one(rng))
        if script.left_to_others:
            label = regex.sub(script.left_to_others, ANY, label)
        return Drawn(ink, label, stacked) if min(ink.shape) >= 8 else None


def _spelt(
    rng: Random, script: Script, words: list[tuple[str, bool]], plain: bool
) -> list[tuple[str, bool]]:
    """Words, spaces and punctuation from left to right, each with whether it runs leftwards."""
    pieces: list[tuple[str, bool]] = []
    for word, own in words:
        if pieces and rng.random() < script.spaced:
            pieces.append((" ", False))
        marked = [(word, own and script.right_to_left)]
        if not plain and (kind := rng.random()) < 0.12:
            mark = rng.choice("..,,,--::!?/'\"&+;@#" + 4 * script.punctuation)
            ends = ")(" if script.right_to_left else "()"
            marked = [*marked, (mark, False)]
            if kind < 0.015:
                marked = [(ends[0], False), marked[0], (ends[1], False)]
        pieces += marked
    if script.right_to_left:
        return pieces[::-1]
    # What has no space between is shaped as one, unless it may need another font.
    joined = groupby((text for text, _ in pieces), lambda text: (text == " ", text.isascii()))
    return [("".join(texts), False) for _, texts in joined]


def _capitals(word: str) -> str:
    """In capitals, which Greek writes without accents."""
    return unicodedata.normalize(
        "NFC",
        regex.sub(r"(?<=\p{Greek}\u0308?)\u0301", "", unicodedata.normalize("NFD", word.upper())),
    )


def _number(rng: Random, digits: str) -> str:
    forms = _NUMBERS if digits.isascii() else (*_NUMBERS[:5], "######")
    return "".join(rng.choice(digits) if c == "#" else c for c in rng.choice(forms))


def _with_marks(rng: Random, word: str, marks: str, font: Font) -> str:
    """The word with vowel marks, or drawn out by tatweel after the letters that join."""
    often = rng.choice((0.2, 0.8))
    marked = "".join(c + (rng.choice(marks) if rng.random() < often else "") for c in word)
    marked = regex.sub("(?<=[اأإآدذرزژوؤةءڈڑے])ـ|ـ$", "", marked)
    return marked if font.draws(marked) else word
