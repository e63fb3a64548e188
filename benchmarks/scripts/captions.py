"""Captions in fonts that training never saw, over photos, as JPEG stills and as H.264 video."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from random import Random

import av
from PIL import Image, ImageDraw, ImageOps

from benchmarks.commands import index_afresh, print_table
from flow import Archive, Hit
from flow.text.alphabet import fold
from training.rendering.fonts import Font, find_fonts
from training.scripts.lexicon import Lexicon
from training.scripts.lines import fonts_for
from training.scripts.table import SCRIPTS, Script

_CAPTIONS = 30  # for each script
_WORDS = 4
_SIZE = (854, 480)
_RATE, _SECONDS = 5, 2

Words = dict[str, list[list[str]]]
"""By script, the words of each caption."""


@dataclass(frozen=True)
class Caption:
    words: list[str]
    frame: Image.Image


def _captions(
    script: Script, fonts: list[Font], packages: Path, photos: list[Path], seed: int
) -> Iterator[Caption]:
    rng, lexicon = Random(f"captions {seed} {script.name}"), Lexicon(script, packages)
    for _ in range(_CAPTIONS):
        while True:
            language, words = rng.choice(script.words), []
            while len(words) < _WORDS:
                words += [word] if len(word := lexicon.real(rng, language)) > 1 else []
            text = (" " if script.spaced > 0.5 else "").join(words)
            text = text.upper() if rng.random() < 0.15 else text.capitalize()
            font = rng.choice(fonts)
            face = font.face.font_variant(size=rng.randint(26, 36))
            if font.draws(text) and face.getlength(text) < _SIZE[0] - 30:
                break
        frame = ImageOps.fit(Image.open(rng.choice(photos)).convert("RGB"), _SIZE)
        colour, place = rng.choice(("white", "white", "#ffe94a")), (_SIZE[0] / 2, _SIZE[1] - 40)
        ImageDraw.Draw(frame).text(
            place, text, colour, face, "ms", stroke_width=2, stroke_fill="black"
        )
        yield Caption(words, frame)


def _write(captions: list[Caption], name: str, work: Path) -> None:
    with av.open(work / "video" / f"{name}.mp4", "w") as film:
        stream = film.add_stream("libx264", _RATE, {"crf": "28", "preset": "veryfast"})
        stream.width, stream.height = _SIZE
        for number, caption in enumerate(captions):
            caption.frame.save(work / "stills" / f"{name}-{number}.jpg", quality=60)
            for _ in range(_RATE * _SECONDS):
                film.mux(stream.encode(av.VideoFrame.from_image(caption.frame)))
        film.mux(stream.encode())


def draw(photos: Path, packages: Path, work: Path, seed: int) -> Words:
    """Write the captions of all scripts to stills/ and video/."""
    fonts, words = find_fonts(packages / "usr/share"), {}
    for kind in ("stills", "video"):
        shutil.rmtree(work / kind, ignore_errors=True)
        (work / kind).mkdir()
    for script in (script for script in SCRIPTS if script.letters):
        unseen = fonts_for(script, fonts, held_out=True)
        captions = list(_captions(script, unseen, packages, sorted(photos.glob("*.jpg")), seed))
        _write(captions, script.name, work)
        words[script.name] = [caption.words for caption in captions]
    return words


def _shown(hit: Hit) -> tuple[str, int]:
    """The script and number of the caption in which a hit lies."""
    name, _, number = Path(hit.source).stem.partition("-")
    return name, int(number or (hit.start + hit.end) / 2 // _SECONDS)


def _measure(store: Path, name: str, every: Words) -> list[str]:
    """The share of words found at the default threshold, and of hits where the word is not."""
    archive, found, false, total = Archive(store), [], 0, 0
    for number, words in enumerate(every[name]):
        for word in words:
            places = {_shown(hit) for hit in archive.search(word)}
            found.append((name, number) in places)
            total += len(places)
            false += sum(fold(word) not in fold("".join(every[s][n])) for s, n in places)
    return [f"{100 * sum(found) / len(found):.1f}", f"{100 * false / max(total, 1):.1f}"]


def run(photos: Path, packages: Path, work: Path, profile: str) -> None:
    """Index the captions of all scripts together, and search for every word."""
    every = draw(photos, packages, work, seed=0)
    stores = [work / f"{kind}-{profile}" for kind in ("stills", "video")]
    for kind, store in zip(("stills", "video"), stores, strict=True):
        index_afresh([work / kind], store, "--profile", profile)
    print_table(
        [f"Per cent, {profile}", "Found in stills", "False", "Found in video", "False"],
        [[name, *(cell for s in stores for cell in _measure(s, name, every))] for name in every],
    )
