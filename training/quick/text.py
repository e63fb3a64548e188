"""What the rendered Latin lines say: words, and codes that no language would help to guess."""

import string
from itertools import accumulate
from random import Random

import regex
import wordfreq

_LANGUAGES = {"en": 30, "de": 2, "fr": 2, "es": 2} | dict.fromkeys(
    ("it", "pt", "nl", "pl", "cs", "sv", "da", "fi", "tr", "hu", "ro", "vi", "id", "lv", "is"), 0.6
)
_ACCENTED = (
    "àáâãäåæçèéêëìíîïðñòóôõöøùúûüýþāăąćčďđēėęěğģīįķĺļľłńņňőœŕřśşšţťūůűųźżžșț"
    "ơưạảấầẩẫậắằẳẵặẹẻẽếềểễệỉịĩọỏốồổỗộớờởỡợụủũứừửữựỳỵỷỹ"
)
# No accent on a plain letter, so a search tells them apart. wordfreq spells every ß as ss.
_RARE = "ßßßßæœøðþđł"
_SYMBOLS = "€£¥°©®«»¿¡§×·"

CHARACTERS = (
    f" {string.digits}{string.ascii_letters}{string.punctuation}{_SYMBOLS}ßıİ"
    f"{_ACCENTED}{_ACCENTED.upper()}"
)
"""The classes, after the blank."""

# A digit, a capital, a small letter, and a word.
_FORMS = (
    "#", "##", "##", "###", "####", "####", "#####", "#.##", "##:##", "#:##:##", "##-##", "##%",
    "###-####", "(###) ###-####", "####-##-##", "##/##/##", "$#.##", "€##", "£#,###", "##°A", "A",
    "AA", "AAA", "AAAA", "A##", "##aa", "AA## AAA", "AAA-####", "#AAA###", "A### AAA", "AA-###-AA",
    "A#A #A#", "www.W.com", "W.org", "http://W.aa/W", "W@W.aaa", "@W", "W_W", "W(a, #)", "a = a+#",
    "W.W", "W's", "W-W", "W/W", "[#]", "A & A", "A.A.", "a", "aa",
)  # fmt: skip
_ALPHABETS = {"#": string.digits, "A": string.ascii_uppercase, "a": string.ascii_lowercase}
_PAIRS = ("()", "()", '""', "''", "[]", "{}", "<>", "«»", "¿?", "¡!")
_CASES = (str.lower, str.capitalize, str.upper)


class Texts:
    """An endless supply of them."""

    def __init__(self) -> None:
        self.rare = 0.0
        """The share of words that are given a letter of `_RARE`."""
        spelt = regex.compile(f"[a-zßı{_ACCENTED}]{{1,14}}")
        self._words = {
            language: list(filter(spelt.fullmatch, wordfreq.top_n_list(language, 40_000)))
            for language in _LANGUAGES
        }
        self._weights = {
            language: list(accumulate((rank + 20) ** -0.6 for rank in range(len(words))))
            for language, words in self._words.items()
        }

    def words(self, rng: Random, count: int, is_sign: bool) -> list[str]:
        """Signs have more capitals, and less punctuation."""
        (language,) = rng.choices(list(_LANGUAGES), list(_LANGUAGES.values()))
        (case,) = rng.choices(_CASES, (2, 3, 5) if is_sign else (6, 2, 2))
        words = []
        for _ in range(count):
            word, kind = self._word(rng, language), rng.random()
            if kind < 0.13:
                word = regex.sub("[#AaW]", lambda m: self._filled(rng, m[0]), rng.choice(_FORMS))
            elif kind < 0.2:
                letters = string.digits * rng.randint(0, 2) + string.ascii_letters
                word = "".join(rng.choices(letters, k=rng.randint(2, 8)))
                word = case(word) if rng.random() < 0.8 else word
            else:
                if kind < 0.33:  # names are in no list
                    other = self._word(rng, language)
                    word = word[: rng.randint(1, 5)] + other[rng.randrange(len(other)) :][:6]
                word = (case if rng.random() < 0.88 else rng.choice(_CASES))(word)
            if self.rare and rng.random() < self.rare and word.isalpha():
                letter, place = rng.choice(_RARE), rng.randint(1, len(word))
                letter = letter.upper() if word.isupper() and letter != "ß" else letter
                word = word[:place] + letter + word[place + 1 :]
            words.append(_punctuated(rng, word) if rng.random() < 0.22 - 0.1 * is_sign else word)
        return words

    def _word(self, rng: Random, language: str) -> str:
        return rng.choices(self._words[language], cum_weights=self._weights[language])[0]

    def _filled(self, rng: Random, mark: str) -> str:
        return self._word(rng, "en") if mark == "W" else rng.choice(_ALPHABETS[mark])


def _punctuated(rng: Random, word: str) -> str:
    if (kind := rng.random()) < 0.6:
        return word + rng.choice((*"....,,,,:;!!??-", "..."))
    if kind < 0.72:
        return word.join(rng.choice(_PAIRS))
    mark = rng.choice(string.punctuation + _SYMBOLS)
    return rng.choice((mark + word, word + mark, f"{mark} {word}", f"{word} {mark}"))
