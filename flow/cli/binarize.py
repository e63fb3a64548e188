"""`glyphflow binarize`."""

import io
from pathlib import Path
from typing import Annotated

import typer

from flow.cli.options import ConfigOption
from flow.errors import UsageError


def binarize(
    image: Annotated[str, typer.Argument(metavar="IMAGE", help="A cropped word, line or page.")],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="Where to write, such as ink.png."),
    ],
    method: Annotated[
        str, typer.Option(metavar="NAME", help="graph-cut, regression, otsu or sauvola.")
    ] = "graph-cut",
    config: ConfigOption = None,
) -> None:
    """Turn a picture of text into black ink on white."""
    from PIL import Image

    kind = Image.registered_extensions().get(output.suffix.lower())
    if kind not in Image.SAVE:
        raise UsageError(f"{output}: give the output a picture's extension, such as .png")
    if not output.parent.is_dir():
        raise UsageError(f"{output}: the folder {output.parent} does not exist")
    if output.exists() and Path(image).exists() and output.samefile(image):
        raise UsageError(f"{output}: the output would overwrite the input")

    from flow.config import load_settings
    from flow.media.replacing import check_replaceable, format_by_name
    from flow.media.stills.pages import read_page
    from flow.readers.binarize import methods

    check_replaceable(output, format_by_name(output))
    ink = methods.binarize(read_page(image, 0, load_settings(config).limits), method)
    encoded = io.BytesIO()
    try:
        Image.fromarray(~ink).convert("L").save(encoded, kind, lossless=True)
    except (OSError, ValueError) as error:
        raise UsageError(f"{output}: cannot be written as {kind} ({error}); try .png") from None
    output.write_bytes(encoded.getvalue())
