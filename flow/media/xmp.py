"""The dates in XMP. They are found by name, which also works in a packet that is cut short."""

import json
import re
from collections.abc import Iterable

from flow.times.dates import Dated, Origin, stated

TAKEN = ("exif:DateTimeOriginal", "photoshop:DateCreated", "xmpDM:shotDate")
"""When what a picture shows was made."""
DIGITISED = ("exif:DateTimeDigitized", "xmp:CreateDate", "xap:CreateDate")
"""When the file was."""


def xmp_date(packet: bytes | str, names: Iterable[str], origin: Origin = "xmp") -> Dated | None:
    """The first of some properties that holds a date, as an attribute or as an element."""
    if isinstance(packet, bytes):
        packet = packet.decode(json.detect_encoding(packet), "replace")
    values = (
        found[1]
        for name in names
        for found in re.finditer(rf"""[<\s]{name}\s*(?:=\s*["']|>)\s*([^"'<]{{4,40}})""", packet)
    )
    return next(filter(None, (stated(value, origin, may_be_short=True) for value in values)), None)
