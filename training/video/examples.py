"""Read a programme with the truth as the judge, and keep every question with its answer."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from random import Random

from flow.config import Settings
from flow.config.video import VideoSettings
from flow.media.video.file import Video
from flow.models.networks import load_networks
from flow.progress.timing import Timer
from flow.stages.boxes import MOSTLY
from flow.stages.engine import NetworkEngine
from flow.stages.video.slices import read_slice
from flow.stages.video.texts import same, verdict
from flow.stages.video.texts.join import joined
from flow.stages.video.texts.text import Text
from training.video.programme import SECONDS, Programme

Example = tuple[dict[str, float], bool]
"""Clues, with the right answer."""
Examples = dict[str, list[Example]]
"""For each model."""

_BARE = 0.3  # the share of the questions that are asked again of the lines alone
_NEARLY = 0.84  # the likeness of a reading that is real text
_STILLS = 4  # frames
_SLIPS = 0.05  # the share of true joins that it misses, so that the trees learn to recover
_BLOCK = 6.0  # seconds; short, so that many texts meet a border


def examples_of(programme: Programme, path: Path) -> Examples:
    """Each also comes with only what a store's lines tell, as earlier stores need."""
    examples: Examples = defaultdict(list)
    rng = Random(path.name)

    def judge(earlier: Sequence[Text], text: Text) -> list[float]:
        odds = []
        for each in earlier:
            is_same, clues = programme.is_same(each, text), same.clues(each, text, earlier)
            examples["same"].append((clues, is_same))
            if rng.random() < _BARE:
                bare = same.clues(Text.of([each.last]), Text.of([text.first]), earlier)
                examples["same"].append((bare, is_same))
            # As the fitted judge will, it spares a reading only where the place leaves no doubt.
            odds.append(1 + 2 * clues["overlap"] if is_same and rng.random() > _SLIPS else -1)
        return odds

    settings = Settings()
    engine = NetworkEngine(load_networks(settings.models), settings)
    with Video(str(path), settings.limits) as video:
        blocks = VideoSettings(block_seconds=_BLOCK)
        sightings = read_slice(video, 0, SECONDS, engine, blocks, Timer(), judge)
    texts = joined(sightings, judge)
    examples["same"] += _without_times(programme, texts, rng)
    cases = _cases(texts)
    for _, (line, *_), _, clues in cases:
        if (kind := programme.kind(line)) is not None:
            examples["overlay"].append((clues, kind != "scene"))
    examples["real"] += _real(programme, cases)
    examples["real"] += _real(programme, _cases([Text.of(case.lines[:1]) for case in cases]))
    examples["real"] += _of_stills(programme, path, engine, settings)
    return examples


def _cases(texts: list[Text]) -> list[verdict.Case]:
    return verdict.cases_of([texts])[0]


def _without_times(programme: Programme, texts: list[Text], rng: Random) -> Iterator[Example]:
    """Texts that had one place at any times, as they are compared when logos are gathered."""
    said = {text: {thing.text for thing in programme.shown(text.best)} for text in texts}
    pairs = [
        (a, b)
        for a, b in combinations(texts, 2)
        if (said[a] or said[b]) and max(same.overlap(a.box, b.box)) > MOSTLY
    ]
    for a, b in rng.sample(pairs, min(len(pairs), len(texts))):
        yield same.clues(a.moved_to(0), b.moved_to(1), []), bool(said[a] & said[b])


def _of_stills(
    programme: Programme, path: Path, engine: NetworkEngine, settings: Settings
) -> Iterator[Example]:
    with Video(str(path), settings.limits) as video:
        for time in range(2, SECONDS, SECONDS // _STILLS):
            frame = next(video.frames(time, time + 1))
            lines = engine.read_picture(frame.pixels(), settings, Timer())
            texts = [Text.of([line]) for line in lines if not line.alternative]
            for _, (line, *_), _, clues in _cases(texts):
                if (likeness := programme.likeness(replace(line, at=frame.time))) is not None:
                    yield clues, likeness > _NEARLY


def _real(programme: Programme, cases: Collection[verdict.Case]) -> Iterator[Example]:
    """A record is real if it nearly says what is there, and no other record says that better."""
    lines, best = [case.lines[0] for case in cases], defaultdict[object, float](float)
    for line in lines:
        for thing in programme.shown(line):
            best[thing.identity] = max(best[thing.identity], programme.likeness(line) or 0)
    for case, line in zip(cases, lines, strict=True):
        if (likeness := programme.likeness(line)) is not None:
            is_best = any(
                likeness >= best[t.identity] or t.kind == "ticker" for t in programme.shown(line)
            )
            yield case.clues, likeness > _NEARLY and is_best
