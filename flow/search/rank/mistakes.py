"""Spellings of a term as recognisers are known to misread it, and the lines in which each holds.

Each would bring false hits if it held everywhere: "sail" must not find "fail" in modern print.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from flow.index.characters import LETTER, kinds_of
from flow.lines import Line
from flow.search.rank.old_print import has_real_f, is_old_print, shows_double_s
from flow.search.rank.spelling import Spelling, is_code, spell
from flow.text.alphabet import fold_character

if TYPE_CHECKING:
    from flow.store.segment import Segment

_FAINTEST = 0.25  # the score of a match for which it is worth reading the lines
_MOST_FORMS = 3  # of each kind
_INNER_S = re.compile("s(?=[a-z])")
_STROKE = re.compile(r"(?<!\w)[il](?=[a-hj-z][a-z])")  # "Iivre" is no word, but "livre" is
_SHORTEST_PART = 6  # letters of a word with a long s that is also sought within longer ones
_AROUND = 30  # lines on each side of a match that tell what kind of print it is in
_PLATE_LETTERS, _EMBLEM_AFTER = range(6, 9), (2, 3, 4)
_EMBLEM_COST = 1.2
_ROUND = "08oq"  # what seals and stickers are read as, without any doubt


def mistakes(text: str) -> Iterator[Spelling]:
    """Yield the likely misreadings of a folded term that has no wildcards."""
    if is_code(text):
        yield from _with_an_emblem("".join(filter(str.isalnum, text)))
        return
    for found in islice(_INNER_S.finditer(text), _MOST_FORMS):  # the first s that reads as f
        other = f"{text[: found.start()]}f{text[found.end() :]}"
        if len(other) > 2 and not has_real_f(other):
            spelling = spell(other, equals={"s": "f"})
            spelling = spelling if len(other) >= _SHORTEST_PART else _whole(spelling)
            yield replace(spelling, mistake="long s", mistaken=found.start())
    for found in islice(_STROKE.finditer(text), _MOST_FORMS):
        other = text[: found.start()] + ("l" if found[0] == "i" else "i") + text[found.end() :]
        yield _whole(replace(spell(other), mistake="stroke", mistaken=found.start()))


def _with_an_emblem(plate: str) -> Iterator[Spelling]:
    for place in _EMBLEM_AFTER if len(plate) in _PLATE_LETTERS else ():
        spelling = _whole(spell(f"{plate[:place]}?{plate[place:]}", wild=True), _EMBLEM_COST)
        yield replace(spelling, mistake="emblem", mistaken=place)


def _whole(spelling: Spelling, extra: float = 0.0) -> Spelling:
    return replace(spelling, scale=spelling.scale._replace(parts=False, extra=extra))


def credible(segment: "Segment", spelling: Spelling, matches: NDArray[np.void]) -> NDArray[np.void]:
    """Those of a spelling's matches in whose lines its mistake can have been made."""
    if not len(matches := matches[matches["score"] >= _FAINTEST]):
        return matches
    lines = matches["lines"]
    numbers = np.unique(lines[lines >= 0])
    shows = {"long s": _shows_a_small_f, "stroke": _shows_a_stroke, "emblem": _shows_an_emblem}
    read = list(segment.read(numbers).lines())
    fitting = [shows[spelling.mistake](line, spelling) for line in read]
    matches = matches[np.isin(lines, numbers[fitting]).any(axis=1)]
    if spelling.mistake != "long s":
        return matches
    is_old = _print_of(segment, int(spelling.letters.sum()))
    evident = numbers[[shows_double_s(line.text, spelling.text) for line in read]].tolist()
    firsts = matches["lines"][:, 0].tolist()
    return matches[np.array([first in evident or is_old(first) for first in firsts], bool)]


def _print_of(segment: "Segment", letters: int) -> Callable[[int], bool]:
    @cache
    def is_old(first: int, end: int) -> bool:
        return is_old_print(segment.read(np.arange(first, end)).texts(), letters)

    def around(line: int) -> bool:
        own = segment.line_range(int(segment.owners[line]))
        middle = own.start + round((line - own.start) / _AROUND) * _AROUND
        return is_old(max(middle - _AROUND, own.start), min(middle + _AROUND, own.stop))

    return around


def _shows_a_small_f(line: Line, spelling: Spelling) -> bool:
    """Whether the line's f is a small one, for the long s has no capital."""
    following = spelling.text[spelling.mistaken + 1]
    return f"f{following}" in line.text or f"F{following}" not in line.text


def _shows_a_stroke(line: Line, spelling: Spelling) -> bool:
    """Whether a word begins with I or l, which look alike without serifs. L and i do not."""
    first, second = spelling.text[spelling.mistaken], spelling.text[spelling.mistaken + 1]
    return any(
        fold_character(found[2]) == second and (found[1] == "l" or found[2].islower())
        for found in re.finditer(rf"(?<!\w)({'l' if first == 'l' else 'I'})(\w)", line.text)
    )


def _shows_an_emblem(line: Line, spelling: Spelling) -> bool:
    """The line is the plate and no more, and its extra character is round or in doubt."""
    evidence = line.evidence
    read = np.where(evidence.costs[:, 0] < evidence.blank, evidence.classes[:, 0], np.uint32(0))
    starts = np.flatnonzero(np.diff(read, prepend=np.uint32(0)))
    costs = np.minimum.reduceat(evidence.costs[:, 0], starts) if len(starts) else starts
    letters = np.flatnonzero(kinds_of(read[starts]) >= LETTER)
    if not 0 <= len(letters) - len(spelling.text) <= 1:  # its rim may pass for one more
        return False
    extra = letters[spelling.mistaken : spelling.mistaken + len(letters) - len(spelling.text) + 1]
    return any(costs[n] > 0 or chr(read[starts[n]]) in _ROUND for n in extra)
