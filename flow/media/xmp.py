"""The dates in XMP. They are found by name, which also works in a packet that is cut short."""

import json
import re
from collections.abc import Iterable

from flow.times.dates import Dated, Origin, stated

TAKEN = ("exif:DateTimeOriginal", "photoshop:DateCreated", "xmpDM:shotDate")
"""The properties that say when a picture was taken."""
DIGITISED = ("exif:DateTimeDigitized", "xmp:CreateDate", "xap:CreateDate")
"""The properties that say when its file was made."""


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
