"""Find text that stays in place in the mean of some samples, where the scene blurs away.

After Elagouni, Garcia, Mamalet and Sébillot. It is how a translucent watermark is found.
"""

from dataclasses import replace

import cv2
import numpy as np

from flow.lines import Polygon
from flow.media.video.frame import Frame
from flow.stages.boxes import MOSTLY, box_around, clipped, shared
from flow.stages.polygons import extent
from flow.stages.video.blocks import STIRRED, BlockFrame, Luma
from flow.stages.video.find.gate import Window
from flow.stages.video.find.scan import Scanner
from flow.stages.video.follow.track import Track
from flow.stages.video.texts.text import BOLD

_SAMPLES = 11  # in one mean; the last is also the first of the next
_LEAST_HEIGHT = 24  # in the plane; smaller text is read better in the frames themselves


class Exposure:
    """Gathers samples, and makes tracks of what only their mean shows."""

    def __init__(self, scanner: Scanner) -> None:
        self._scanner = scanner
        self._times: list[float] = []
        self._planes: list[Luma] = []
        self._plain: dict[Track, Polygon] = {}
        self._size, self._stir = (0, 0), 0.0

    def add(self, frame: BlockFrame, live: list[Track]) -> list[Track]:
        """Take the next sample, with its tracks. Returns what a full exposure has shown."""
        tracks = self.close(self._times[-1]) if len(self._times) == _SAMPLES else []
        self._times.append(frame.time)
        self._planes.append(frame.plane)
        self._size, self._stir = frame.size, self._stir + frame.stir
        for track in live:
            if (track.is_likely and track.ink.contrast > BOLD) or track.trace.samples > _SAMPLES:
                self._plain[track] = track.polygon
        return tracks

    def close(self, end: float) -> list[Track]:
        """The lines in the mean of the samples so far. The last sample lasts to `end`."""
        times, planes, plain, stir = self._times, self._planes, self._plain.values(), self._stir
        self._times, self._planes, self._plain, self._stir = times[-1:], planes[-1:], {}, 0.0
        if 2 * len(times) < _SAMPLES or stir < STIRRED * len(times):
            return []
        total = np.zeros(planes[0].shape, np.float32)
        for plane in planes:
            cv2.accumulate(plane, total)
        mean = cv2.resize(cv2.convertScaleAbs(total, alpha=1 / len(planes)), self._size)
        time = times[len(times) // 2]
        picture = BlockFrame(Frame(time, np.asarray(cv2.merge([mean] * 3))), time, True)
        tracks, whole = [], Window((0, 0, *self._size), picture.scale / 2)
        for outline in self._scanner.survey(picture, whole, []):
            length, height = extent(outline.polygon)
            is_large = length > 2 * height and height * picture.scale > _LEAST_HEIGHT
            if is_large and all(max(shared(outline.polygon, p)) < MOSTLY for p in plain):
                shows = np.flatnonzero(_strengths(planes, outline.polygon * picture.scale) > MOSTLY)
                if 3 * len(shows) > 2 * len(times):
                    tracks.append(track := Track(picture, outline))
                    until = end if shows[-1] == len(times) - 1 else times[shows[-1]]
                    lasted = {"start": times[shows[0]], "end": until, "samples": len(shows)}
                    track.trace = replace(track.trace, **lasted, stir=stir)
        return tracks


def _strengths(planes: list[Luma], polygon: Polygon) -> np.ndarray:
    """(planes,) how strongly each has the upright edges that their mean has in a place."""
    left, top, right, bottom = clipped(box_around(polygon), planes[0].shape[::-1])
    patches = np.array([plane[top:bottom, left:right] for plane in planes], np.float32)
    steps = (patches[..., 2:] - patches[..., :-2]).reshape(len(planes), -1)
    # Against the mean of the others, so that a sample's own scenery counts for nothing.
    agreement = (steps * (steps.sum(axis=0) - steps)).sum(axis=1)
    return np.asarray(agreement / max(agreement.mean(), 1.0))
