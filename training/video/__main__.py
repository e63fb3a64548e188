"""Fit the trees that join and judge the texts of a video. Run it again to resume."""

import argparse
import json
from pathlib import Path

import cv2
import numpy as np

from flow.models.trees import Trees
from flow.models.weights import TRAINED
from flow.stages.video.texts.same import trees_for
from training.video.examples import Examples, examples_of
from training.video.lettering import Writer
from training.video.programme import Programme
from training.video.trees import fitted

_CHECKED = 5  # one programme in this many is kept out of a first fit, to score it


def _examples(options: argparse.Namespace, writer: Writer, number: int, is_drive: bool) -> Examples:
    name = f"{options.seed}-{'drive-' * is_drive}{number}"
    video, kept = options.work / f"{name}.mp4", options.work / f"{name}.json"
    if not kept.exists():
        programme, unfinished = (
            Programme(options.data / "scenes", writer, name, is_drive),
            video.with_suffix(""),
        )
        if not video.exists():
            programme.write(unfinished)
            unfinished.rename(video)
        unfinished.write_text(json.dumps(examples_of(programme, video), default=float))
        unfinished.rename(kept)
    return dict(json.loads(kept.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.video", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, help="the folder that holds scenes/")
    add("--fonts", type=Path, required=True, help="a folder of fonts")
    add("--work", type=Path, required=True, help="folder for the programmes and their examples")
    add("--output", type=Path, default=TRAINED, help="default: replace the shipped weights")
    add("--programmes", type=int, default=140)
    add("--drives", type=int, default=24, help="programmes of signs that pass")
    add("--seed", type=int, default=0)
    options = parser.parse_args()
    for needed in (options.data / "scenes" / "words.jsonl", options.fonts):
        if not needed.exists():
            parser.error(f"{needed}: no such file or folder; see docs/code/training.md")
    cv2.setNumThreads(1)
    options.work.mkdir(parents=True, exist_ok=True)
    writer = Writer(options.fonts)
    sets = [
        _examples(options, writer, number, is_drive)
        for is_drive, count in ((False, options.programmes), (True, options.drives))
        for number in range(count)
    ]
    for own in sets:
        own["leap"] = [example for example in own["same"] if trees_for(example[0]) == "leap"]
    for own in sets[options.programmes :]:
        own.pop("overlay", None)  # nothing is laid over a drive, which would only tilt the odds
    for name in ("same", "leap", "real", "overlay"):
        checked, rest = (
            [
                e
                for n, own in enumerate(sets)
                if (n % _CHECKED == 0) == is_so
                for e in own.get(name, ())
            ]
            for is_so in (True, False)
        )
        odds = Trees(fitted(name, rest, options.seed)).log_odds([clues for clues, _ in checked])
        right = np.mean([(o > 0) == answer for o, (_, answer) in zip(odds, checked, strict=True)])
        print(f"{name}: {len(rest)} examples; right on {right:.1%} of {len(checked)} others")
        arrays = fitted(name, rest + checked, options.seed)
        np.savez_compressed(options.output / f"trees-{name}.npz", **arrays)


if __name__ == "__main__":
    main()
