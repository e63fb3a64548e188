"""Find the lines of text in a picture."""

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Pixels
from flow.models.detector import MULTIPLE, Detector
from flow.stages.detect.bands import Points
from flow.stages.detect.cores import trace_cores
from flow.stages.detect.guides import fit_box, fit_guides
from flow.stages.outline import Outline

# Generous on purpose: a false line costs one reading, and ranking sorts it out.
PIXEL_THRESHOLD = 0.2
LINE_THRESHOLD = 0.3

CALL_PIXELS = 8000
"""What a call of the detector costs, in pixels of its input."""


def resized(pixels: Pixels, width: int, height: int) -> Pixels:
    """Resize without aliasing. Halving first is several times quicker than one area resize."""
    while pixels.shape[1] >= 2 * width and pixels.shape[0] >= 2 * height:
        half = (pixels.shape[1] // 2, pixels.shape[0] // 2)
        pixels = np.asarray(cv2.resize(pixels, half, interpolation=cv2.INTER_LINEAR))
    return np.asarray(cv2.resize(pixels, (width, height), interpolation=cv2.INTER_LINEAR))


def find_lines(
    detector: Detector,
    pixels: Pixels,
    scale: float,
    unit: Points | float = 1.0,
    is_thorough: bool = True,
) -> list[Outline]:
    """Detect with the picture resized by about `scale`.

    Outlines are in coordinates in which a pixel of the picture measures `unit`, or its x and y.
    """
    size = np.array(pixels.shape[1::-1])
    padded = np.maximum(1, np.rint(size * scale / MULTIPLE)).astype(int) * MULTIPLE
    # Stretch to the multiple that the network needs, but pad where that would distort.
    width, height = np.where(padded < 1.2 * size * scale, padded, np.ceil(size * scale)).astype(int)
    image = resized(pixels, width, height)
    if (padded != (width, height)).any():
        extra = ((0, padded[1] - height), (0, padded[0] - width), (0, 0))
        image = np.pad(image, extra, mode="edge")
    marks = detector.mark(image)[:, : -(-height // 2), : -(-width // 2)]
    step = 2 * size / (width, height)
    if len(marks) > 1:
        return trace_cores(marks, step * unit, is_thorough)
    return [
        outline.mapped(lambda polygon: (polygon * unit).astype(np.float32))
        for outline in trace_lines(marks[0], step)
    ]


def trace_lines(marks: NDArray[np.uint8], step: NDArray[np.float64]) -> list[Outline]:
    """Outline each blob of a PP-OCR detector's map; `step` is the x, y size of its pixels."""
    mask = (marks > PIXEL_THRESHOLD * 255).view(np.uint8)
    contours, nesting = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    outlines = []
    pixel = float(step.mean())
    for number, contour in enumerate(contours):
        x, y, width, height = cv2.boundingRect(contour)
        if nesting[0, number, 3] >= 0 or min(width, height) < 2:  # a hole, or a speck
            continue
        blob = np.zeros((height, width), np.uint8)
        cv2.drawContours(blob, contours, number, [1], cv2.FILLED, 8, nesting, 1, (-x, -y))
        score = cv2.mean(marks[y : y + height, x : x + width], blob)[0] / 255
        if score < LINE_THRESHOLD:
            continue
        box = fit_box((contour[:, 0] + 0.5) * step, pixel)
        sides = np.array(cv2.minAreaRect(contour)[1]) + 1
        # The share of its box that a blob fills, allowing for ragged edges.
        filled = (cv2.countNonZero(blob) + sides.max() / 2) / sides.prod()
        guided = None
        if filled < 0.92 and sides.max() > 6:
            guided = fit_guides((np.argwhere(blob)[:, ::-1] + (x + 0.5, y + 0.5)) * step, pixel)
        if guided is not None and filled < 0.75:
            outlines.append(Outline(guided, score, box))
        else:
            outlines.append(Outline(box, score, guided))
    return outlines[::-1]  # OpenCV lists them from the bottom up
