"""Decide where in a frame the detector has to look."""

from typing import NamedTuple

import cv2
import numpy as np

from flow.lines import Polygon
from flow.models.weights import DetectorName
from flow.stages.boxes import Box, area, box_around, clipped, meet, merged
from flow.stages.detect.lines import CALL_PIXELS
from flow.stages.profiles import VideoEffort
from flow.stages.video.blocks import BlockFrame, Luma
from flow.stages.video.find.flash import CALM, suspect
from flow.stages.video.find.strokes import ALL, STEADY, STRONG, Cells, Level, Strokes

# Weights of new strokes within a short word: where text has been, if it stands still, and if not.
_WHERE_TEXT_WAS, _STEADY, _MOVING, _DENSE = 16, 24, 40, 60
_COARSE_BAR = 1.7  # any picture is full of strokes when it is small enough
_SMALL = 0.02  # share of the frame that is searched without asking if the camera moved
_CUT = 35  # mean change of brightness
_LARGE = 4  # large letters have strokes like any others in a plane this much smaller


class Window(NamedTuple):
    """A part of the frame to search, and how to search it."""

    box: Box
    scale: float
    detector: DetectorName = "ours"


class Gate:
    """Compares each sample with what the detector last saw in each place.

    New strokes that stand still, as a caption's do, are searched at once. So are any where text
    has been. Those that move are mostly not text, and wait for the next sweep.
    """

    def __init__(self, frame: BlockFrame, effort: VideoEffort) -> None:
        self._effort, self._size, self._whole = effort, frame.size, (0, 0, *frame.size)
        self._fine, self._coarse = Level(frame, 1), Level(frame, _LARGE)
        self._had_text = {level: level.cells_of([]) for level in (self._fine, self._coarse)}
        self._strokes: Strokes = np.zeros((2, *self._fine.shape), int)
        self._swept = self._glanced = self._previous = frame
        self._passed: BlockFrame | None = None
        self.false_alarms = 0
        """Those of `flash` since the last full pass. Each counts until it is borne out."""

    def windows(
        self, frame: BlockFrame, known: list[Polygon], wanted: list[Box], has_motion: bool
    ) -> list[Window]:
        """Where to search: not for the `known` lines' sake, and in every `wanted` box.

        `has_motion` says that moving text is in sight. Where there is some, there is often more.
        """
        effort, fine, coarse = self._effort, self._fine, self._coarse
        is_full = self._passed is None or frame.is_due(self._passed, effort.full_pass_seconds)
        sweeps = has_motion or is_full or frame.is_due(self._swept, effort.sweep_seconds)
        sweeps = sweeps or (frame.stir > _CUT and frame.camera_since(self._previous) is None)
        if is_full and self._passed is not None:  # nothing can be new in a still picture
            is_full, self.false_alarms = fine.unseen_share(frame) > 0, 0
            self._passed = frame
        moved: list[Luma] = []
        self._strokes, due = self._due(fine, frame, moved, known, sweeps)
        if due.mean() > _SMALL and not is_full and (moved := self._moved(frame)):
            self._strokes, due = self._due(fine, frame, moved, known, sweeps)
        boxes = [self._whole] if is_full else fine.boxes(due) + wanted
        windows = self._windows(boxes, fine) or self._lone_change(frame, known)
        for window in windows:
            fine.note(frame, window.box)
            coarse.note(frame, window.box)
            self._passed = frame if window.box == self._whole else self._passed
        # Large letters that are soft, or that stand out only by their colour, have no strokes.
        is_due = frame.is_due(self._glanced, effort.sweep_seconds)
        is_stale = is_due and coarse.unseen_share(frame) > CALM
        if is_stale or self._due(coarse, frame, moved, known, sweeps)[1].any():
            # So small a picture is cheap, and large letters need much of it around them.
            windows.append(Window(self._whole, 2 * effort.scale * coarse.scale, effort.detector))
            coarse.note(frame, self._whole)
            self._glanced = frame
        self._previous, self._swept = frame, frame if sweeps else self._swept
        return windows

    def expect(self, lines: list[Polygon]) -> None:
        """Take note of where text is. Fainter strokes will open the gate there."""
        for level, had_text in self._had_text.items():
            had_text |= level.cells_of(lines)

    def flash(
        self, between: list[BlockFrame], sample: BlockFrame
    ) -> tuple[BlockFrame, list[Window]]:
        """A frame since the last sample, and where it may have a caption that both samples lack."""
        is_wary = self.false_alarms < self._effort.false_alarms
        if is_wary and (pair := suspect(self._previous, between, sample)) is not None:
            old = sample.plane, self._previous.plane
            for level, bar in ((self._fine, 1.0), (self._coarse, _COARSE_BAR)):
                # A word may share half its edges with the next. A repeated frame is all steady.
                due = level.new_strokes(*pair, old, level.cells_of([]))[STEADY] >= bar * _STEADY / 2
                if 0 < due.mean() < 2 * CALM:
                    self.false_alarms += 1
                    return pair[0], self._windows(level.boxes(due), level)
        return sample, []

    def unexplained(self, found: list[Polygon]) -> list[Box]:
        """The sample's densest new, steady strokes that the lines `found` do not explain."""
        if self._strokes[STEADY].max() <= _DENSE:
            return []
        is_text = self._fine.cells_of(found)
        explained = cv2.dilate(is_text.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
        weights = np.where(explained, 0, self._strokes[STEADY])
        share = self._effort.close_share + is_text.mean()  # beside much text, more is likely
        dense = weights > max(_DENSE, np.quantile(weights, max(0.0, 1 - share)))
        # Print comes in rows, and a lone cell is not worth a call.
        rows = cv2.morphologyEx(dense.view(np.uint8), cv2.MORPH_OPEN, np.ones((1, 3), np.uint8))
        return [clipped(box, self._size) for box in self._fine.boxes(rows.view(bool))]

    def _due(
        self, level: Level, frame: BlockFrame, moved: list[Luma], known: list[Polygon], sweeps: bool
    ) -> tuple[Strokes, Cells]:
        """The new strokes, and the cells in which they have to be searched now."""
        strokes = level.new_strokes(frame, frame.neighbour, moved, level.cells_of(known))
        bar = 1.0 if level is self._fine else _COARSE_BAR
        due = (strokes[STEADY] >= bar * _STEADY) | (sweeps & (strokes[ALL] >= bar * _MOVING))
        return strokes, due | (self._had_text[level] & (strokes[ALL] >= bar * _WHERE_TEXT_WAS))

    def _lone_change(self, frame: BlockFrame, known: list[Polygon]) -> list[Window]:
        """A mark that appears in a still picture and stays may be a single character."""
        changed = (cv2.absdiff(frame.plane, self._previous.plane) > STRONG).view(np.uint8)
        x, y, width, height = cv2.boundingRect(changed)
        if not 0 < width * height <= _SMALL * changed.size or height < 6:
            return []
        place = np.s_[y : y + height, x : x + width]
        motion = cv2.absdiff(frame.plane[place], frame.neighbour.plane[place])
        corners = np.array([[x, y], [x + width, y + height]], np.float32) / frame.scale
        box = box_around(corners, height / frame.scale, height / frame.scale)
        if motion.max() > STRONG / 2 or any(meet(box, box_around(line)) for line in known):
            return []
        scale = self._effort.close_scale * frame.scale
        return [Window(clipped(box, frame.size), scale, self._effort.close_detector)]

    def _moved(self, frame: BlockFrame) -> list[Luma]:
        """The plane of the last sweep where the camera has taken it since, if that has moved."""
        if (camera := frame.camera_since(self._swept)) is None:
            return []
        on_plane = camera[:2] * (1, 1, frame.scale)
        return [cv2.warpAffine(self._swept.plane, on_plane, frame.plane.shape[::-1]).view(np.uint8)]

    def _windows(self, boxes: list[Box], level: Level) -> list[Window]:
        scale, inside = self._effort.scale * level.scale, (clipped(b, self._size) for b in boxes)
        call = CALL_PIXELS / scale**2
        boxes = merged(list(filter(area, inside)), call)
        if boxes and sum(area(box) + call for box in boxes) > area(self._whole):
            boxes = [self._whole]
        return [Window(box, scale, self._effort.detector) for box in boxes]
