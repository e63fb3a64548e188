"""Lay a ticker's readings side by side on its band, and cut the band into sentences."""

import math
from bisect import bisect
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress, groupby, pairwise
from statistics import fmean, median

import numpy as np
from rapidfuzz.distance import Prefix

from flow.index.characters import UNSPACED_SIGN, are_right_to_left, is_unspaced, kind_of
from flow.lines import MAX_COST, TOP_K, Evidence, Line, Scroll, end_to_end
from flow.stages.boxes import MOSTLY
from flow.stages.letters import characters_of
from flow.stages.polygons import bounds, extent
from flow.stages.video.texts.compare import displacement, span
from flow.text.alphabet import is_spelling

_CUT_SHORT = 0.05  # the say of a word at an end of a reading, where the window may have cut it
_CRAWL = 2  # heights
_PAUSE = 1.1  # heights of empty band that end a sentence
_LONGEST = 60  # words in a sentence


@dataclass(eq=False)
class Word:
    """A word, or a character of a script without spaces, at a place on the band."""

    text: str
    evidence: Evidence
    """Its positions are pixels along the band."""
    left: float
    right: float
    confidence: float
    say: float
    source: Line
    offset: float
    """How far the band had moved in `source`."""
    is_spaced: bool

    def meets(self, other: "Word") -> bool:
        """Whether one has its middle in the other."""
        apart = abs(self.left + self.right - other.left - other.right)
        return apart < max(self.right - self.left, other.right - other.left)


class Band:
    """A text's readings, each with how far its letters had moved since the first."""

    def __init__(self, readings: list[Line]) -> None:
        self.readings = sorted((x for x in readings if x.text), key=lambda line: line.at or 0.0)
        self.times = np.array([line.at for line in self.readings], np.float64)
        self.offsets = np.zeros((len(self.readings), 2))
        velocity, self._slides = np.zeros(2), list[float]()
        frames = [list(own) for _, own in groupby(range(len(self.times)), self.times.__getitem__)]
        for number, now in enumerate(frames[1:], 1):
            time, before = self.times[now[0]], frames[number - 1][0]
            self.offsets[now] = self.offsets[before] + velocity * (time - self.times[before])
            for then in frames[max(number - 3, 0) : number][::-1]:
                moves = (
                    displacement(self.readings[m], self.readings[n]) for m in then for n in now
                )
                # A few letters that stay, while the others differ, are a label beside the band.
                credible = [m for m in moves if m and (m.share > MOSTLY or abs(m.x) + abs(m.y) > 2)]
                if credible:
                    _, _, x, y = max(credible)
                    self.offsets[now] = self.offsets[then[0]] + (x, y)
                    velocity = np.divide((x, y), time - self.times[then[0]])
                    height = extent(self.readings[now[0]].polygon)[1]
                    self._slides.append(x / height * (8 * abs(y) < abs(x)))
                    break

    @property
    def travel(self) -> list[float]:
        """Pixels across and down between the furthest two."""
        return np.ptp(self.offsets, axis=0).tolist() if self.readings else [0.0, 0.0]

    @property
    def crawls(self) -> bool:
        """Whether the letters often slid, level and the same way, and far enough for a ticker."""
        slides = np.array(self._slides)
        most = max(np.count_nonzero(sign * slides > 1 / 2) for sign in (1, -1))
        return bool(most >= max(2, len(slides) / 3) and abs(slides.sum()) > _CRAWL)

    def records(self, start: float, end: float) -> list[list[Line]]:
        """Each sentence with the words that dispute it; and any fixed label beside the band."""
        label, words, fixed = self._label(), list[Word](), list[Word]()
        for line, (offset, _) in zip(self.readings, self.offsets, strict=True):
            count = len(label) * characters_of(line.evidence).text.startswith(label)
            words += _words(line, offset, count, None)
            if count:
                fixed += _words(line, 0.0, 0, count)
        chosen, disputing = _elected(words)
        if not chosen:
            return []
        boxes = np.array([bounds(line.polygon) for line in self.readings])
        top, bottom = np.median(boxes[:, 1::2], axis=0)
        shown = [(w.left + w.offset, w.right + w.offset) for w in words]
        window = float(np.min(shown)), float(np.max(shown))
        records = []
        for sentence, bridge in _sentences(chosen, bottom - top):
            left, right = sentence[0].left, sentence[-1].right
            scroll, offset, (came, went) = self._motion(left, right, window, start, end)
            others = [[word] for word in disputing if left <= word.left < right] + [bridge]
            lines = [_line(some, offset, top, bottom) for some in [sentence, *others] if some]
            timed = partial(replace, start=came, end=went, at=scroll.since, scroll=scroll)
            records.append([timed(line, alternative=n > 0) for n, line in enumerate(lines)])
        if fixed:
            first, last = span([word.source for word in fixed])
            line = _line(_elected(fixed)[0], 0.0, top, bottom)
            records.append([replace(line, start=first, end=last, at=fixed[0].source.at)])
        return records

    def _label(self) -> str:
        """The characters with which readings keep beginning in one place while the band moves."""
        texts = [characters_of(line.evidence).text for line in self.readings]
        slack = extent(self.readings[0].polygon)[1] / 2
        shifts = np.abs(np.diff([line.polygon[0, 0] for line in self.readings]))
        moves = (np.abs(np.diff(self.offsets[:, 0])) > 2 * slack) & (shifts < slack)
        starts = Counter(
            a[: Prefix.similarity(a, b)].strip() for a, b in compress(pairwise(texts), moves)
        )
        return next((s for s, count in starts.most_common(2) if len(s) > 1 and count > 1), "")

    def _motion(
        self, left: float, right: float, window: tuple[float, float], start: float, end: float
    ) -> tuple[Scroll, float, tuple[float, float]]:
        """How a stretch of the band crosses the window; its offset at first; and when it shows."""
        offsets = self.offsets[:, 0]
        near = np.flatnonzero((right + offsets > window[0]) & (left + offsets < window[1]))
        rows = slice(max(near[0] - 1, 0), near[-1] + 2) if len(near) else slice(None)
        times, offsets = self.times[rows], offsets[rows]
        steps, seconds = np.diff(offsets), np.diff(times)
        moves = np.flatnonzero((np.abs(steps) > 2) & (seconds > 0))
        if not len(moves):
            return Scroll(*window, 0.0, start, start), float(offsets[0]), (start, end)
        speeds = steps[moves] / seconds[moves]
        speed = float(speeds[np.argsort(np.abs(speeds))[len(moves) // 2]])
        ends = np.union1d(moves, moves + 1)
        origin = median(offsets[ends] - speed * times[ends])
        shows = sorted(((window[1] - left - origin) / speed, (window[0] - right - origin) / speed))
        rests = [(offsets[n] - origin) / speed for n in (0, -1)]
        since = max(start, shows[0], rests[0] if moves[0] else start)
        until = max(since, min(end, shows[1], rests[1] if moves[-1] < len(steps) - 1 else end))
        first = since if since == shows[0] else min(start, since)
        last = until if until == shows[1] else max(end, until)
        return Scroll(*window, speed, since, until), origin + speed * since, (first, last)


def _words(line: Line, offset: float, first: int, end: int | None) -> list[Word]:
    """Those among some of a reading's characters."""
    every, (left, top, right, bottom) = characters_of(line.evidence), bounds(line.polygon)
    spelt = [n for n, character in enumerate(every.text) if character != " "]
    cased = line.text.replace(" ", "")
    shown = dict(zip(spelt, cased, strict=True)) if len(cased) == len(spelt) else every.text
    runs: list[list[int]] = []
    for n in spelt:
        goes_on = n not in (0, first, end) and every.text[n - 1] != " "
        is_apart = any(map(is_unspaced, every.text[n - 1 : n + 1]))
        goes_on = goes_on and (not is_apart or kind_of(every.text[n]) == UNSPACED_SIGN)
        runs.append([*runs.pop(), n] if goes_on else [n])
    places = left + line.evidence.positions * (right - left) - offset
    half = (right - left) / max(len(every.text), 1) / 2
    cuts = [(every.columns[a[-1]] + every.columns[b[0]]) // 2 + 1 for a, b in pairwise(runs)]
    words = []
    for run, (low, high) in zip(runs, pairwise([0, *cuts, None]), strict=False):
        if not first <= run[0] < (len(every.text) if end is None else end):
            continue
        is_inner = run[0] > first + 1 and high is not None
        chances, own = [every.chances[n] for n in run], places[every.columns[run]]
        evidence = replace(line.evidence[low:high], positions=places[low:high])
        evidence = evidence[
            (evidence.classes[:, 0] != ord(" ")) | (evidence.blank < evidence.costs[:, 0])
        ]
        say = min(chances) ** 2 * math.sqrt(len(run)) * (1 if is_inner else _CUT_SHORT)
        text, is_spaced = "".join(shown[n] for n in run), every.text[run[0] - 1 : run[0]] == " "
        reach = max(half, (bottom - top) / 2 * is_unspaced(text[0]))  # such letters are square
        ends = float(own.min() - reach), float(own.max() + reach)
        words.append(Word(text, evidence, *ends, fmean(chances), say, line, offset, is_spaced))
    return words


def _elected(words: list[Word]) -> tuple[list[Word], list[Word]]:
    """The best supported word of each place, from left to right; and the losers that were whole."""
    parties: list[Word] = []
    totals: dict[Word, float] = {}
    for word in sorted(words, key=lambda word: (word.text, word.left)):
        if parties and parties[-1].text == word.text and parties[-1].meets(word):
            total = totals.pop(parties[-1]) + word.say
            parties[-1] = max(parties[-1], word, key=lambda each: each.say)
            totals[parties[-1]] = total
        else:
            parties.append(word)
            totals[word] = word.say
    chosen, disputing = list[Word](), list[Word]()
    for word in sorted(parties, key=lambda word: -totals[word]):
        place = bisect(chosen, word.left + word.right, key=lambda w: w.left + w.right)
        rivals = [w for w in chosen[max(place - 1, 0) : place + 1] if w.meets(word)]
        if not rivals:
            chosen.insert(place, word)
        elif word.say > 3 * _CUT_SHORT and all(word.text not in w.text for w in rivals):
            disputing.append(word)
    return chosen, disputing


def _sentences(words: list[Word], height: float) -> Iterator[tuple[list[Word], list[Word]]]:
    """Runs of words between bullets and pauses. With one that is too long come those at its cut."""
    sentence: list[Word] = []
    for n, word in enumerate(words):
        is_bullet = not any(is_spelling(c) or c in "&-–—,.;:'\"()%$€£?!，、" for c in word.text)
        if sentence and (is_bullet or word.left - sentence[-1].right > _PAUSE * height):
            yield sentence, []
            sentence = []
        elif len(sentence) == _LONGEST:
            yield sentence, words[n - _LONGEST // 6 : n + _LONGEST // 6]
            sentence = []
        sentence += [word] * (not is_bullet)
    if sentence:
        yield sentence, []


def _line(words: list[Word], offset: float, top: float, bottom: float) -> Line:
    """Some words in a row, where they lie when the band has moved by `offset`."""
    left, right = words[0].left, words[-1].right
    if 2 * are_right_to_left(np.array([ord(word.text[0]) for word in words])).sum() > len(words):
        words = words[::-1]
    text, parts = words[0].text, [words[0].evidence]
    for before, word in pairwise(words):
        if word.is_spaced or not any(map(is_unspaced, before.text[-1] + word.text[0])):
            text += " "
            parts.append(_space((min(before.right, word.right) + max(before.left, word.left)) / 2))
        text += word.text
        parts.append(word.evidence)
    evidence = end_to_end(parts)
    along = np.clip((evidence.positions - left) / (right - left), 0, 1).astype(np.float32)
    polygon = np.add([(left, top), (right, top), (right, bottom), (left, bottom)], (offset, 0))
    confidence = fmean([w.confidence for w in words], [len(w.text) for w in words])
    return Line(text, replace(evidence, positions=along), polygon.astype(np.float32), confidence)


def _space(position: float) -> Evidence:
    classes, costs = np.zeros((1, TOP_K), np.uint32), np.full((1, TOP_K), MAX_COST, np.uint8)
    classes[0, 0], costs[0, 0] = ord(" "), 0
    return Evidence(classes, costs, costs[:, -1], np.array([position], np.float32))
