"""`glyphflow read`."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from flow.cli.options import ConfigOption, JsonOption
from flow.cli.terminal import err, plain, warn
from flow.errors import SourceError

if TYPE_CHECKING:
    from flow.readers.shared.reader import Transcript

_METHODS = "ctc, semi-markov, crf, holistic, segment or scan."


def read(
    images: Annotated[
        list[str], typer.Argument(metavar="IMAGE...", help="Crops: files, folders, globs or URLs.")
    ],
    method: Annotated[str, typer.Option(metavar="NAME", help=_METHODS)] = "ctc",
    lexicon: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Words or phrases, one a line.")
    ] = None,
    vocabulary: Annotated[
        Literal["open", "closed", "mixed"] | None,
        typer.Option(help="How the lexicon binds. Closed by default when there is one."),
    ] = None,
    alternatives: Annotated[
        int, typer.Option(metavar="N", min=0, max=100, help="How many other readings to give.")
    ] = 4,
    classifier: Annotated[
        Literal["convnet", "hog"] | None, typer.Option(help="For crf. Default: convnet.")
    ] = None,
    beam: Annotated[
        Literal["n-best", "ratio", "kl", "none"] | None,
        typer.Option(help="For semi-markov. Default: n-best."),
    ] = None,
    frames: Annotated[
        bool, typer.Option("--frames", help="The images are frames of one text: read them as one.")
    ] = False,
    as_json: JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Read cropped words or lines."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle ones spin between small products
    from flow.config import load_settings
    from flow.media.stills.pages import read_page
    from flow.readers.methods import load_reader
    from flow.readers.shared.lexicon import Lexicon

    settings = load_settings(config)
    words = None if lexicon is None else Lexicon.load(lexicon)
    reader = load_reader(method, settings.models, classifier=classifier, beam=beam)
    if reader.choose_vocabulary(words, vocabulary) == "open" and words is not None:
        warn(f"{lexicon}: the open vocabulary does not use a lexicon")
    sources, failures = _expand(images), 0
    for group in [sources] if frames else [[source] for source in sources]:
        try:
            crops = [read_page(source, 0, settings.limits) for source in group]
        except SourceError as error:
            err.print(f"error: {plain(error)}", style="red", soft_wrap=True)
            failures += 1
            continue
        _show(group[0], reader.read(crops, words, vocabulary, alternatives), as_json)
    if failures:
        raise typer.Exit(1)


def _expand(arguments: list[str]) -> list[str]:
    """Files stay in the order and spelling given; a folder or a glob stands for its files."""
    from flow.media.listing.sources import list_sources

    sources = []
    for argument in arguments:
        path = Path(argument)
        if path.is_dir() or "://" in argument or (not path.exists() and set("*?[") & set(argument)):
            listing = list_sources([argument])
            found = [source.url for source in listing.sources] + [url for url, _ in listing.failed]
            if not found:
                raise SourceError(f"{argument}: holds no pictures")
            sources += found
        else:
            sources.append(argument)
    return sources


def _show(source: str, transcript: "Transcript", as_json: bool) -> None:
    if as_json:
        print(json.dumps({"source": source, **transcript.to_json()}), flush=True)
    else:
        others = ", ".join(text for text, _ in transcript.alternatives)
        fields = (source, transcript.text, f"{transcript.score:.3f}", others)
        print("\t".join(map(plain, fields)).rstrip("\t"), flush=True)
