"""Which readings of one picture show the same text."""

from dataclasses import replace

from flow.lines import Line
from flow.models.ctc import Recognition
from flow.stages.places import Polygons
from flow.text.alphabet import script_of

_SYMBOLS = dict.fromkeys(map(ord, "µμπΩΔαβ"))


def merit(line: Line | Recognition) -> float:
    """How much sure text a reading holds."""
    return len(line.text.replace(" ", "")) ** 0.5 * line.confidence**3


def is_foreign(line: Line) -> bool:
    """Whether more than a stray letter is in a script that the careful recogniser lacks."""
    own = sum(bool(script_of(c)) for c in line.text.translate(_SYMBOLS) if not c.isascii())
    return own > (len(line.text) > 3)


def grouped(lines: list[Line], most: int) -> list[Line]:
    """Give readings of the same text one group, with the best first, and keep `most` of each kind.

    Groups are in the order of the page, from top to bottom.
    """
    leaders = Polygons()
    groups: list[list[Line]] = []
    for line in sorted(lines, key=merit, reverse=True):
        if holders := leaders.holders(line.polygon):
            members = groups[holders[0]]
            # Doubtful readings in our own scripts must not crowd out those of PP-OCRv6.
            kind = is_foreign(line)
            rivals = sum(is_foreign(member) == kind for member in members) if most > 1 else most
            if rivals < most and line.text.casefold() not in (m.text.casefold() for m in members):
                members.append(line)
        else:
            leaders.add(line.polygon)
            groups.append([line])
    groups.sort(key=lambda members: members[0].polygon.mean(axis=0)[::-1].tolist())
    return [
        replace(line, group=group, alternative=rank > 0)
        for group, members in enumerate(groups)
        for rank, line in enumerate(members)
    ]
