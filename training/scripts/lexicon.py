"""Words in one script: real ones, and made-up ones so that the reader trusts its eyes."""

import unicodedata
from collections import defaultdict
from itertools import accumulate
from pathlib import Path
from random import Random

import regex
import wordfreq

from training.scripts.table import Script

_MOST = 60_000
_CLUSTER = regex.compile(r"\p{L}(?:\p{ccc=Virama}\p{L}|\p{M})*")


def _listed(source: str, packages: Path) -> list[str]:
    if "/" in source:  # a Hunspell dictionary
        rows = (packages / source).read_text("utf-8").splitlines()[1:]
        return [row.split("/")[0].strip() for row in rows]
    # wordfreq folds case, and with it the final sigma.
    return [regex.sub("σ$", "ς", word) for word in wordfreq.top_n_list(source, _MOST)]


class Lexicon:
    """The words of a script's languages."""

    def __init__(self, script: Script, packages: Path) -> None:
        self._script = script
        spelt = regex.compile(
            f"[{script.letters}{script.left_to_others}]+" if script.letters else r"\p{L}+"
        )
        self._languages = {}
        for source in dict.fromkeys(script.words):
            words = [unicodedata.normalize("NFC", word) for word in _listed(source, packages)]
            words = [w for w in words if spelt.fullmatch(w) and len(w) <= 14]
            if script.name != "latin":
                words = [word for word in words if not regex.search("[a-z]", word)]
            # Signs name things, so rare words count for far more than in running text.
            weights = (
                (1 + len(word)) ** -1.5 if "/" in source else (rank + 50) ** -0.65
                for rank, word in enumerate(words)
            )
            self._languages[source] = words, list(accumulate(weights))
        self._bases = [c for c in script.letters if unicodedata.category(c) in ("Ll", "Lo")]

    def real(self, rng: Random, language: str) -> str:
        """A word of the list."""
        words, weights = self._languages[language]
        return rng.choices(words, cum_weights=weights)[0]

    def word(self, rng: Random, language: str) -> str:
        """A real word, one pieced together of others' syllables, or one with a rare letter."""
        word, kind = self.real(rng, language), rng.random()
        if kind < 0.7 or not self._bases:
            return word
        syllables = regex.findall(r"\X", word)
        if kind < 0.88:
            others = (regex.findall(r"\X", self.real(rng, language)) for _ in syllables)
            syllables[1:] = [rng.choice(other) for other in others][1:]
        else:
            place = rng.randrange(len(syllables))
            if len(syllables[place]) == 1 or self._script.right_to_left:
                syllables[place] = rng.choice(self._bases)
            else:  # only a consonant can carry the marks
                first = rng.choice(regex.findall(r"\X", self.real(rng, language)))
                syllables[place] = (first[0] if len(first) > 1 else "") + syllables[place][1:]
        made = unicodedata.normalize("NFC", "".join(syllables))
        whole = regex.match(r"\p{L}", made) and set(made) <= set(self._script.letters)
        return made if whole and not regex.search(r"\p{M}{3}", made) else word


class ClusterLexicon(Lexicon):
    """Gives more words with rare conjuncts and stacks of marks: each is a shape of its own."""

    def __init__(self, script: Script, packages: Path) -> None:
        super().__init__(script, packages)
        holders = defaultdict(list)
        if regex.search(r"\p{M}", script.letters):
            for word in (word for words, _ in self._languages.values() for word in words):
                for cluster in _CLUSTER.findall(word):
                    holders[cluster].append(word)
        self._holders = [words for words in holders.values() if len(words) > 1]
        self._weights = list(accumulate(len(words) ** 0.5 for words in self._holders))

    def word(self, rng: Random, language: str) -> str:
        """As in any lexicon, or a word that is chosen by one of its clusters."""
        if self._holders and rng.random() < 0.3:
            return rng.choice(rng.choices(self._holders, cum_weights=self._weights)[0])
        return super().word(rng, language)
