"""Read all the text in one picture."""

from flow.config import Settings
from flow.lines import Line, Pixels
from flow.stages.detect import find_lines
from flow.stages.networks import Networks
from flow.stages.rectify import rectify
from flow.timing import Timer


def read_picture(
    pixels: Pixels, networks: Networks, settings: Settings, timer: Timer | None = None
) -> list[Line]:
    """The lines of a picture, with their evidence."""
    timer = timer or Timer()
    scale = min(1.0, 800 / (pixels.shape[0] * pixels.shape[1]) ** 0.5)
    with timer("detect"):
        regions = find_lines(networks.detector("tiny"), pixels, scale)
    lines = []
    with timer("recognise"):
        for group, region in enumerate(regions):
            seen = networks.recogniser("tiny").read(rectify(pixels, region.polygon))
            if seen.text:
                lines.append(Line(seen.text, seen.evidence, region.polygon, seen.confidence, group))
    return lines
