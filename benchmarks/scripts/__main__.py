"""Measure the reading of scripts: on real signs beside Tesseract, and on rendered captions."""

from pathlib import Path

from benchmarks.commands import argument_parser
from benchmarks.scripts import cost, signs


def main() -> None:
    parser = argument_parser(__doc__)
    parts = ("signs", "tesseract", "captions", "cost")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--profile", default="balanced")
    parser.add_argument("--packages", type=Path, help="training's fonts, for the captions")
    options = parser.parse_args()
    if "captions" in options.parts and not options.packages:
        parser.error("the part 'captions' needs --packages")
    data, work, profile = options.data, options.work, options.profile
    work.mkdir(parents=True, exist_ok=True)
    if {"signs", "tesseract"} & set(options.parts):
        signs.run(data / "scripts", work, profile, options.parts)
    if "captions" in options.parts:
        from benchmarks.scripts import captions  # needs training's libraries

        captions.run(data / "svt" / "train", options.packages, work, profile)
    if "cost" in options.parts:
        cost.run(data, work, profile)


if __name__ == "__main__":
    main()
