"""Read a block's tracks: each at a glance, and each text further only while it is in doubt."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from flow.lines import SURE, Line
from flow.progress.timing import Timer
from flow.stages.boxes import MOSTLY
from flow.stages.letters import letters_of, spelling
from flow.stages.profiles import Rules, VideoEffort
from flow.stages.read.groups import is_foreign, merit
from flow.stages.read.policy import (
    WIDER,
    ask,
    careful_for,
    is_strange,
    read_again,
    read_first,
    read_on,
)
from flow.stages.read.reader import Reader
from flow.stages.read.reading import Crop, Plan
from flow.stages.video.follow.track import Track
from flow.stages.video.follow.view import View
from flow.stages.video.texts.compare import weight
from flow.stages.video.texts.join import Joiner, Judge
from flow.stages.video.texts.same import overlap
from flow.stages.video.texts.text import Text, Trace

_SURELY_SAME = 2.0  # log-odds at which a poor glance is left at that
_HOPEFUL, _LIKELY = 0.55, 0.8  # confidences
_SHORT = 12  # letters
_MOST_DOUBTFUL = 6  # readings that a block keeps of one text


class Sight(NamedTuple):
    """A view that may yet be read, with what was observed of its track."""

    view: View
    trace: Trace
    line: Line | None = None
    """Its best reading so far."""


def read_tracks(
    tracks: Iterable[Track], reader: Reader, effort: VideoEffort, timer: Timer, judge: Judge
) -> list[Text]:
    """The texts that some tracks show. The tracks come in the order of their ends."""
    joiner, sights = Joiner(judge), defaultdict[Text, list[Sight]](list)
    for track in tracks:
        own = [Sight(view, track.trace) for view in track.views]
        if lines := reader.one(_glance(track, own[0], joiner, effort.rules)):
            with timer("join"):
                text = joiner.add(Text(track.trace, lines))
            kept = [*sights[text], own[0]._replace(line=lines[0]), *own[1:]]
            kept.sort(key=lambda sight: -weight(sight.line or lines[0]))
            sights[text] = (
                kept[: effort.most_readings] if _chance(text) < effort.trust_letter else []
            )
    reader.run([settle(text, own, effort) for text, own in sights.items()])
    return [Text(t.trace, _thinned(t)) for t in joiner.texts if t.best.text]


def _glance(track: Track, sight: Sight, joiner: Joiner, rules: Rules) -> Plan[list[Line]]:
    """A track's first readings, the best first; none if it is only a shape.

    A faint watermark seems to change with all that passes behind it. The quick recogniser alone
    reads a track that is surely more of such a text.
    """
    view = sight.view
    if view.outline.line is not None:
        return [_placed(replace(view.outline.line, polygon=view.outline.polygon), sight)]
    (quick,) = yield from ask("quick", [view.cut(view.outline.polygon)])
    line = _placed(quick.line, sight)
    strange = is_strange(quick, rules)
    if line.confidence < SURE and not track.moving:
        line = replace(line, confidence=line.confidence * (1 - quick.recognition.strange))
        text, odds = joiner.likeliest(Text(track.trace, [line]))
        # More is at stake if the track lasts, and less if the text is known to be restless.
        stake = min(track.trace.samples, 2) / (text.trace.tracks if text else 1)
        if (
            text
            and odds > _SURELY_SAME * stake
            and overlap(track.trace.first, text.box)[0] > MOSTLY
        ):
            return [replace(line, text="", evidence=line.evidence[:0]) if strange else line]
    if track.is_plain or track.trace.samples > 1:
        lines = yield from read_view(sight, rules, quick.crop)
    else:  # a shape that passed by
        lines = [_placed(quick.line, sight)]
    return lines if _is_worth_keeping(lines[0], track) else []


def read_view(sight: Sight, rules: Rules, crop: Crop | None = None) -> Plan[list[Line]]:
    """The readings of a view, the best first and the others as its alternatives."""
    view, outline = sight.view, sight.view.outline
    score = max(outline.score, sight.trace.is_bold)
    first = yield from read_first(crop or view.cut(outline.polygon), score, rules)
    is_lone = sight.trace.is_bold and len(first.recognition.text) == 1  # its script is hard to tell
    readings = yield from read_on(view.cut, outline, first, rules, is_lone)
    best, *others = sorted((_placed(r.line, sight) for r in readings), key=merit, reverse=True)
    return [best, *(replace(line, alternative=True) for line in others if line.text)]


def settle(text: Text, sights: list[Sight], effort: VideoEffort) -> Plan[None]:
    """Read a text until it is sure: in other frames, and by the careful recogniser.

    A short text that was plainly there for a while is worth a careful reading in each frame, unless
    one is poor too. A number plate is worth it even then.
    """
    trace, trust, stretch = text.trace, effort.trust_letter, 1.0
    is_plain, steadiness = trace.score > effort.rules.plain, trace.samples / trace.tracks
    cares = len(sights) if is_plain and steadiness > 2 and len(spelling(text.best)) <= _SHORT else 1
    for sight in (sight for sight in sights if sight.view.outline.line is None):
        line = sight.line
        if _chance(text) < trust and (line is None or not line.text):
            lines = yield from read_view(sight, effort.rules)
            text.add(lines)
            line = lines[0]
        if line is None or not cares or _chance(text) >= trust:
            continue
        if is_foreign(line) and len(line.text) * line.confidence > SURE:
            continue  # the careful recogniser would only make up look-alikes
        is_hopeful = line.confidence > _HOPEFUL and (
            is_plain or trace.samples > 1 or line.confidence > SURE
        )
        if is_hopeful or trace.is_bold or (is_plain and steadiness >= 2):
            crop = sight.view.cut(line.polygon, stretch)
            (careful,) = yield from ask(careful_for(line.text), [crop])
            text.add([_placed(careful.line, sight)])
            if careful.recogniser == "prose":  # it is too long to be read in other frames
                for again in (yield from read_again(sight.view.cut, careful, effort.rules)):
                    text.add([_placed(replace(again.line, alternative=True), sight)])
            if careful.line.confidence > SURE * line.confidence:  # it takes the view's vote
                text.readings[text.readings.index(line)] = replace(line, alternative=True)
            is_code = any(map(str.isdigit, line.text + careful.line.text))
            cares = cares - 1 if is_code or careful.line.confidence > _LIKELY else 0
            trust, stretch = effort.trust_letter**2, WIDER


def _chance(text: Text) -> float:
    """How far to trust a text, by its least likely letter.

    A lone character has no neighbours to bear it out, and only the careful recogniser knows every
    look-alike. A number plate has no word. Each frame that reads alike bears a text out, and a long
    line is dear to read again, unless it shows for long.
    """
    letters = letters_of(text.best.evidence)
    chance, count = min(letters.weakest, text.best.confidence**2), len(letters.text)
    if count < 2:
        return 0.0 if text.trace.is_bold else chance**4
    if count <= _SHORT and not (letters.text.isalpha() or letters.text.isdigit()):
        return chance
    if sum(each < _LIKELY for each in letters.chances) > 1:
        return chance  # type that the quick recogniser never saw
    agreeing = sum(spelling(line) == letters.text for line in text.voters)
    worth = min(_SHORT, count) + text.trace.end - text.trace.start  # in letters and seconds
    return 1 - (1 - chance) * min(1, worth / count / (1 + agreeing))


def _is_worth_keeping(line: Line, track: Track) -> bool:
    """Every frame has shapes that pass for a character or two."""
    count = len(spelling(line))
    if count < 2:
        return track.is_plain or (count * line.confidence > SURE and track.is_likely)
    return line.confidence > _HOPEFUL or (count > 2 and track.is_likely)


def _placed(line: Line, sight: Sight) -> Line:
    at = sight.view.time
    return replace(line, start=min(sight.trace.start, at), end=max(sight.trace.end, at), at=at)


def _thinned(text: Text) -> list[Line]:
    """Its readings, less the poorest of many doubtful ones. Those of moving text all count."""
    readings = [line for line in text.readings if line.text]
    doubtful = sorted((line for line in readings if line.confidence < SURE), key=weight)
    dropped = set(doubtful[:-_MOST_DOUBTFUL] if not text.trace.moved else ()) - {text.best}
    return [line for line in readings if line not in dropped]
