"""Decide, row by row, whether a page's text layer is the truth, and read whatever else it shows.

A row is sure if it can be seen, and if its font spells what the recognisers read in a sample: many
files have fonts whose codes mean nothing. Any other row is one more reading of its place.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import groupby

import cv2
import numpy as np

from flow.config.limits import LimitSettings
from flow.lines import Line, Pixels
from flow.media.sources import GuardedFile
from flow.media.stills.pdf.document import Pdf
from flow.media.stills.pdf.letters import UNKNOWN, Font
from flow.media.stills.pdf.page import Page
from flow.progress.timing import Timer
from flow.stages.boxes import Box, box_around, clipped
from flow.stages.documents.regions import regions
from flow.stages.documents.rows import Row, rows_of
from flow.stages.documents.sight import sightings
from flow.stages.places import Polygons
from flow.stages.polygons import padded
from flow.stages.read.rectify import rectify
from flow.text.alphabet import fold

Reader = Callable[[Pixels], list[Line]]

_UNSEEN, _SUSPECT = 0.75, 0.5  # the confidence of an invisible row, and of one in a suspect font
_SHORTEST_SAMPLE, _LONGEST_SAMPLE, _SAMPLES = 4, 20, 2  # letters, letters, and for each font
_AGREED = 0.8  # the share of a sample that must read as the layer says
_SURE_SHARE = 0.8  # of a row's letters, for a formula's signs are in fonts of their own
# Files often misspell the ligatures and reordered vowels of Arabic, Hebrew, Indic scripts and Thai.
_SHAPED = re.compile("[\u0590-\u109f\u1780-\u17ff]")
_GAPPED = re.compile(rf"\w{UNKNOWN}|{UNKNOWN}[\w{UNKNOWN}]")  # one alone is a bullet
_FLAT = 4  # levels between one row of pixels and the next, in a region that shows nothing
_REMEMBERED = 64  # regions


def read_document(
    url: str, limits: LimitSettings, read: Reader, timer: Timer
) -> Iterator[list[Line]]:
    """The lines of each page of a PDF. `read` gives those of a picture."""
    reader = _DocumentReader(read)
    with closing(GuardedFile(url)) as file, closing(Pdf(file, limits)) as document:
        for number in range(document.pages):
            with timer("layer"), document.page(number) as page:
                lines = reader.lines(page)
            yield lines


class _DocumentReader:
    """Remembers, from page to page, the fonts that are sound and what a letterhead says."""

    def __init__(self, read: Reader) -> None:
        self._read = read
        self._verdicts: dict[Font, bool] = {}
        self._regions: dict[bytes, list[Line]] = {}

    def lines(self, page: Page) -> list[Line]:
        letters, (figures, is_picture) = page.letters, page.figures()
        seen, unseen = sightings(page, rows_of(letters), figures[is_picture])
        self._check_fonts(page, seen)
        is_sound = np.array([self._verdicts.get(span.font, True) for span in letters.spans], bool)
        sure, others, to_read = list[Line](), [row.line(_UNSEEN) for row in unseen], list[Row]()
        for row in seen:
            share, line = is_sound[letters.span[row.members]].mean(), row.line(1.0)
            if share >= _SURE_SHARE:
                sure.append(replace(line, real=1.0))
            else:
                others.append(replace(line, confidence=_SUSPECT))
            if share < 1 or _SHAPED.search(line.text) or _GAPPED.search(line.text):
                to_read.append(row)

        # What is sure is left out of the drawing, so that a stamp or a chart is read by itself.
        drawn = {n for row in to_read + unseen for n in letters.span[row.members].tolist()}
        hidden = [span for n, span in enumerate(letters.spans) if n not in drawn]
        boxes = [*figures, *(box_around(row.polygon) for row in to_read)]
        read = [self._read_region(page.draw(box, hidden), box) for box in regions(boxes, page.size)]
        sure, others = ([x for x in some if x.text.strip(f"{UNKNOWN} ")] for some in (sure, others))
        return _grouped(sure, read, others)

    def _check_fonts(self, page: Page, rows: list[Row]) -> None:
        """Give a verdict on each new font of which the page has enough."""
        letters, samples = page.letters, dict[Font, list[Row]]()
        fonts = [span.font for span in letters.spans]
        for row in rows if set(fonts) - self._verdicts.keys() else ():
            first = 0
            for font, same in groupby(fonts[n] for n in letters.span[row.members].tolist()):
                end = first + len(list(same))
                if font not in self._verdicts:
                    sample = row[first : min(end, first + _LONGEST_SAMPLE)]
                    if len(set(sample.characters)) >= _SHORTEST_SAMPLE:
                        samples.setdefault(font, []).append(sample)
                first = end
        for font, some in samples.items():
            some.sort(key=lambda row: len(set(row.characters)), reverse=True)
            if font.is_embedded:
                self._verdicts[font] = any(self._agrees(page, row) for row in some[:_SAMPLES])
            else:  # its glyphs are chosen by what they mean, and this machine may have none
                self._verdicts[font] = some[0].characters.count(UNKNOWN) < 2

    def _agrees(self, page: Page, sample: Row) -> bool:
        polygon = padded(sample.polygon, 0, 0.05)
        left, top, *_ = box = clipped(box_around(polygon, 2, 2), page.size)
        crop = rectify(page.draw(box), polygon - np.array((left, top), np.float32))
        stride = page.letters.spans[page.letters.span[sample.members[0]]].stride
        if (sample.direction / stride).imag > 0.5 / abs(stride):  # upright letters, in a column
            crop = np.ascontiguousarray(np.rot90(crop, -1))
        crop = np.asarray(cv2.resize(crop, None, fx=0.6, fy=0.6, interpolation=cv2.INTER_AREA))
        paper = np.median(crop, axis=(0, 1)).tolist()
        crop = np.asarray(
            cv2.copyMakeBorder(crop, 16, 16, 16, 16, cv2.BORDER_CONSTANT, value=paper)
        )
        said = "".join(fold(sample.line(1.0).text).split())
        read = "".join(fold("".join(line.text for line in self._read(crop))).split())
        blocks = SequenceMatcher(None, said, read, autojunk=False).get_matching_blocks()
        return sum(block.size for block in blocks) >= _AGREED * len(said)

    def _read_region(self, pixels: Pixels, box: Box) -> list[Line]:
        if cv2.norm(pixels[1:], pixels[:-1], cv2.NORM_INF) < _FLAT:
            return []
        key = hashlib.sha256(pixels.data).digest() + repr(pixels.shape).encode()
        if (lines := self._regions.pop(key, None)) is None:
            lines = self._read(pixels)
        self._regions = dict([*self._regions.items(), (key, lines)][-_REMEMBERED:])
        corner = np.array(box[:2], np.float32)
        return [replace(line, polygon=line.polygon + corner) for line in lines]


def _grouped(sure: list[Line], read: list[list[Line]], others: list[Line]) -> list[Line]:
    """Number the texts. A reading joins a better one in its place, if there is one."""
    groups, places = [[line] for line in sure], Polygons()
    readings = [list(same) for lines in read for _, same in groupby(lines, lambda line: line.group)]
    placed = 0
    for tier in filter(None, (readings, [[line] for line in others])):
        for group in groups[placed:]:
            places.add(group[0].polygon)
        placed = len(groups)
        for group in tier:
            if holders := places.holders(group[0].polygon):
                groups[holders[0]] += group
            else:
                groups.append(group)
    return [
        replace(line, group=number, alternative=rank > 0, real=group[0].real)
        for number, group in enumerate(groups)
        for rank, line in enumerate(group)
    ]
