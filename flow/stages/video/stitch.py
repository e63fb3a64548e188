"""Join the lines of a video's slices."""

from dataclasses import replace

from flow.lines import Line


def stitch(slices: list[list[Line]]) -> list[Line]:
    """A video's final lines, from those of its slices in order."""
    joined: list[Line] = []
    latest: dict[str, int] = {}
    for line in (line for lines in slices for line in lines):
        place = latest.get(line.text)
        if place is not None and joined[place].end == line.start:
            joined[place] = replace(joined[place], end=line.end)
        else:
            latest[line.text] = len(joined)
            joined.append(replace(line, group=len(joined)))
    return joined
