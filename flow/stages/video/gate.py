"""Decide where in a frame the detector has to look."""

from dataclasses import dataclass

import cv2
import numpy as np

from flow.lines import Polygon
from flow.models.weights import DetectorName
from flow.stages.boxes import Box, area, box_around, clipped, meet, merged
from flow.stages.detect.lines import CALL_PIXELS
from flow.stages.profiles import VideoEffort
from flow.stages.video.blocks import BlockFrame, Luma
from flow.stages.video.flash import suspect
from flow.stages.video.strokes import Cells, Level, Strokes

# Weights of new strokes within a short word.
_WHERE_TEXT_WAS, _STEADY, _MOVING, _DENSE = 16, 24, 40, 60
_BRIEF = 12  # ...of a word that may share half its edges with the next
_CHEAP = 0.02  # share of the frame that is searched without asking if the camera moved
_CUT = 35  # mean change of brightness
_MARK, _LEAST_MARK = 60, 6  # a change of brightness, and the height of the pixels that have it
_EARLY = 0.25  # seconds by which a sample may come before its time
_MOST_GUESSES = 2
_COARSE_BAR = 1.7  # any picture is full of strokes when it is small enough
_WIDESPREAD = 0.1  # share of the frame; more steady strokes than this are a repeated frame's
_STALE = 0.05  # share of the frame that may change before it is searched for large letters
_LARGE = 4  # large letters have strokes like any others in a plane this much smaller


@dataclass(frozen=True)
class Window:
    """A part of the frame to search, and how to search it."""

    box: Box
    scale: float
    detector: DetectorName


class Gate:
    """Compares each sample with what the detector last saw in each place.

    New strokes that stand still, as a caption's do, are searched at once. So are any where text
    has been. Those that move are mostly not text, and wait for the next sweep.
    """

    def __init__(self, frame: BlockFrame, effort: VideoEffort) -> None:
        self._effort, self._whole = effort, (0, 0, *frame.size)
        self._fine, self._coarse = Level(frame, 1), Level(frame, _LARGE)
        self._had_text = {level: level.cells_of([]) for level in (self._fine, self._coarse)}
        self._strokes: Strokes | None = None
        self._swept = self._previous = frame
        self._full_pass = -np.inf

    def windows(
        self, frame: BlockFrame, known: list[Polygon], wanted: list[Box], has_motion: bool
    ) -> list[Window]:
        """Where to search: not for the `known` lines' sake, and in every `wanted` box.

        `has_motion` says that moving text is in sight. Where there is some, there is often more.
        """
        effort, fine, coarse = self._effort, self._fine, self._coarse
        is_full = frame.time - self._full_pass >= effort.full_pass_seconds + _EARLY
        is_late = frame.time - self._swept.time >= effort.sweep_seconds - _EARLY
        sweeps = has_motion or is_full or is_late or self._is_cut(frame)
        moved = None
        self._strokes, due = self._due(fine, frame, moved, known, sweeps)
        if due.mean() > _CHEAP and not is_full and (moved := self._moved(frame)) is not None:
            self._strokes, due = self._due(fine, frame, moved, known, sweeps)
        boxes = [self._whole] if is_full else fine.boxes(due) + wanted
        windows = self._windows(boxes, effort.scale * fine.scale)
        windows = windows or self._lone_change(frame, known)
        for window in windows:
            fine.note(frame, window.box)
            coarse.note(frame, window.box)
        if any(window.box == self._whole for window in windows):
            self._full_pass = frame.time
        # Large letters that are soft, or that stand out only by their colour, have no strokes.
        is_stale = sweeps and coarse.unseen_share(frame) > _STALE
        if is_stale or self._due(coarse, frame, moved, known, sweeps)[1].any():
            # So small a picture is cheap, and large letters need much of it around them.
            scale = (2.0 if is_stale else 1.4) * effort.scale * coarse.scale
            windows.append(Window(self._whole, scale, effort.detector))
            coarse.note(frame, self._whole)
        self._previous, self._swept = frame, frame if sweeps else self._swept
        return windows

    def flash(
        self, between: list[BlockFrame], sample: BlockFrame
    ) -> tuple[BlockFrame, list[Window]] | None:
        """A frame since the last sample with a caption that the next one lacks too, and where."""
        if (pair := suspect(self._previous, between, sample)) is None:
            return None
        planes = [frame.plane for frame in (self._previous, *pair, sample)]
        for level, bar in ((self._fine, 1.0), (self._coarse, _COARSE_BAR)):
            if (strokes := level.passing_strokes(*planes)) is not None:
                due = strokes.steady >= bar * _BRIEF
                if 0 < due.mean() < _WIDESPREAD:
                    return pair[0], self._windows(
                        level.boxes(due), self._effort.scale * level.scale
                    )
        return None

    def unexplained(self, found: list[Polygon]) -> list[Box]:
        """Where the sample has many new, steady strokes that the lines `found` do not explain."""
        boxes = self._fine.boxes(self._dense(found, self._effort.close_share))
        return [clipped(box, self._whole[2:]) for box in boxes]

    def guesses(self, read: list[Polygon]) -> list[Polygon]:
        """Outlines of such strokes, to be read as they are: a busy picture can fool a detector."""
        cells = self._dense(read, 1.0)
        if self._strokes is None or not cells.any():
            return []
        return self._fine.outlines(self._strokes, cells, _MOST_GUESSES)

    def _dense(self, found: list[Polygon], share: float) -> Cells:
        """The densest cells beside some lines. Where there is much text, more is likely."""
        if self._strokes is None or self._strokes.steady.max() <= _DENSE:
            return self._fine.cells_of([])
        is_text = self._fine.cells_of(found)
        explained = cv2.dilate(is_text.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
        weights = np.where(explained, 0, self._strokes.steady)
        least = np.quantile(weights, max(0.0, 1 - share * (1 + 50 * is_text.mean())))
        dense = (weights > max(_DENSE, least)).view(np.uint8)
        # Print comes in rows, and a lone cell is not worth a call.
        return cv2.morphologyEx(dense, cv2.MORPH_OPEN, np.ones((1, 3), np.uint8)).view(bool)

    def _due(
        self,
        level: Level,
        frame: BlockFrame,
        moved: Luma | None,
        known: list[Polygon],
        sweeps: bool,
    ) -> tuple[Strokes | None, Cells]:
        """The new strokes, and the cells in which they have to be searched now."""
        is_known, had_text = level.cells_of(known), self._had_text[level]
        had_text |= is_known
        strokes = level.new_strokes(frame, moved, is_known)
        if strokes is None:
            return None, np.zeros_like(is_known)
        bar = 1.0 if level is self._fine else _COARSE_BAR
        due = (strokes.steady >= bar * _STEADY) | (sweeps & (strokes.all >= bar * _MOVING))
        return strokes, due | (had_text & (strokes.all >= bar * _WHERE_TEXT_WAS))

    def _lone_change(self, frame: BlockFrame, known: list[Polygon]) -> list[Window]:
        """A mark that appears in a still picture and stays may be a single character."""
        changed = (cv2.absdiff(frame.plane, self._previous.plane) > _MARK).view(np.uint8)
        x, y, width, height = cv2.boundingRect(changed)
        if not 0 < width * height <= _CHEAP * changed.size or height < _LEAST_MARK:
            return []
        place = np.s_[y : y + height, x : x + width]
        motion = cv2.absdiff(frame.plane[place], frame.neighbour_plane[place])
        corners = np.array([[x, y], [x + width, y + height]], np.float32) / frame.scale
        box = box_around(corners, height / frame.scale, height / frame.scale)
        if motion.max() > _MARK / 2 or any(meet(box, box_around(line)) for line in known):
            return []
        # The tiny detector passes over lone characters.
        scale = self._effort.close_scale * frame.scale
        return [Window(clipped(box, frame.size), scale, self._effort.close_detector)]

    def _moved(self, frame: BlockFrame) -> Luma | None:
        """The plane of the last sweep, where the camera has taken it since."""
        if (camera := frame.camera_since(self._swept)) is None:
            return None
        on_plane = camera[:2] * (1, 1, frame.scale)
        return cv2.warpAffine(self._swept.plane, on_plane, frame.plane.shape[::-1]).view(np.uint8)

    def _is_cut(self, frame: BlockFrame) -> bool:
        change = cv2.norm(frame.plane, self._previous.plane, cv2.NORM_L1) / frame.plane.size
        return change > _CUT and frame.camera_since(self._previous) is None

    def _windows(self, boxes: list[Box], scale: float) -> list[Window]:
        call = CALL_PIXELS / scale**2
        boxes = merged(
            [box for box in (clipped(b, self._whole[2:]) for b in boxes) if area(box)], call
        )
        if boxes and sum(area(box) + call for box in boxes) > 0.9 * area(self._whole):
            boxes = [self._whole]
        return [Window(box, scale, self._effort.detector) for box in boxes]
