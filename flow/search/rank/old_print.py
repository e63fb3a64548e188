"""Whether some text was printed with the long s, which a recogniser reads as f.

Such print has f where no language does, and a round s only at the end of a word.
"""

import re
from collections.abc import Iterable

_WORD = re.compile(r"[^\W\d_]+")
_REALLY_F = re.compile(
    r"(?:after|before|coffee|differ|effect|face|fact|fail|fair|fall|family|far|father|fear|feed|feel"
    r"|feet|few|fight|file|fill|final|find|fine|first|fit|five|follow|food|foot|for|found|four|full"
    r"|fun|für|gift|left|life|offer|office|often|oft|soft|traffic|wife)(?:s|e?d|ing|er|ly)?"
    r"|(?:auf|conf|half|infor|selfi|fünf).*|.*(?:ful|haft|kauf|lauf|pf|raft|rift).*"
)
"""Common English and German words that have an f in modern print too."""
# How much likelier each is in old print than in modern, in nats.
_SIGNS = {
    re.compile(r"^ft|f[chkmpqwz]|fs(?=.)|sf(?=[chpt])"): 3.0,
    re.compile(r"(?<=.)f[ft](?=.)|(?<=.)ft$"): 1.5,
    re.compile(r"f[aeiouäöü]"): 0.8,
}
_ROUND_S = re.compile(r"s(?=[a-zäöü])")
_AGAINST = 0.8  # the same for a round s, the other way; some long ones are read as s
_DOUBLE_S = re.compile(r"[a-z][aeiou]fs|[aeiou]fs[a-z]")
_REALLY_FS = ("chefs", "prefs")  # beside "chess" and "press"
_SURE = 3.0
_LONG_WORD, _A_LETTER = 5, 0.8  # a longer word is seldom another one with an f


def is_old_print(texts: Iterable[str], letters: int) -> bool:
    """Whether the lines around a match of so many letters were printed with the long s."""
    words = {word for text in texts for word in _WORD.findall(text)}
    round_ones = sum(len(_ROUND_S.findall(word)) for word in words)
    odd = [w for w in words if "f" in w and not has_real_f(w.lower())]
    signs = [nats for w in odd for sign, nats in _SIGNS.items() for _ in sign.findall(w)]
    odds = sum(signs) - _AGAINST * round_ones
    return odds + _A_LETTER * max(letters - _LONG_WORD, 0) >= _SURE


def shows_double_s(text: str, word: str) -> bool:
    """Whether a line has the "fs" of a word that is spelt so for "ss", as in "unlefs".

    Writers kept the long s there after dropping it elsewhere, so nothing around need look old.
    """
    found = _DOUBLE_S.search(word)
    return found is not None and word not in _REALLY_FS and found[0] in text.lower()


def has_real_f(word: str) -> bool:
    """Whether a folded word is a common one as it stands, such as "found" beside "sound"."""
    return bool(_REALLY_F.fullmatch(word))
