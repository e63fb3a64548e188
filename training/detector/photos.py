"""Real photos and their lines: people's labels, and what PP-OCRv6 reads surely outside them."""

import json
from dataclasses import dataclass, field
from itertools import permutations
from pathlib import Path

import cv2
import numpy as np

from flow.config.models import ModelSettings
from flow.lines import Pixels, Polygon
from flow.models.networks import Networks, load_networks
from flow.models.weights import model_path
from flow.stages.boxes import shared
from flow.stages.detect.lines import find_lines
from flow.stages.polygons import edges, extent, from_edges, padded
from flow.stages.read.rectify import rectify

_JOINED, _APART = 0.75, 1.6  # gaps between words, in heights; those between may go either way
_SURE, _PLAUSIBLE = 0.95, 0.6
_SIDE = 540


@dataclass
class Photo:
    """A picture and what is known of its text."""

    pixels: Pixels
    lines: list[Polygon] = field(default_factory=list)
    unknown: list[Polygon] = field(default_factory=list)
    """Places that count neither way."""


def load_photos(scenes: Path, work: Path) -> list[Photo]:
    """Every picture of words.jsonl. The model's labels are kept in `work`."""
    entries = [json.loads(row) for row in (scenes / "words.jsonl").read_text("utf-8").splitlines()]
    photos = []
    for entry in entries:
        pixels = cv2.imread(str(scenes / "images" / entry["file"]), cv2.IMREAD_COLOR_RGB)
        photos.append(_labelled(pixels, entry["words"]))
    if not (path := work / "model-labels.json").exists():
        stock = ModelSettings(detector=str(model_path(ModelSettings(), "detector", "tiny")))
        networks = load_networks(stock)
        path.write_text(json.dumps([_model_labels(photo, networks) for photo in photos]))
    for photo, found in zip(photos, json.loads(path.read_text()), strict=True):
        for points, is_sure in found:
            (photo.lines if is_sure else photo.unknown).append(np.array(points, np.float32))
    return photos


def _labelled(pixels: Pixels, words: list[dict]) -> Photo:
    photo, legible = Photo(pixels), []
    for word in words:
        points = np.array(word["points"], np.float32)
        polygon = None if word["text"] == "###" else _as_line(points, len(word["text"]))
        if polygon is None:
            photo.unknown.append(points)
        else:
            legible.append(polygon)
    _join(legible, photo)
    return photo


def _as_line(points: Polygon, letters: int) -> Polygon | None:
    """The points as a top and a bottom edge, if they can be taken so."""
    area = cv2.contourArea(points, oriented=True)
    points = points if area > 0 else points[::-1]
    if len(points) % 2 == 0 and len(points) >= 4:
        half = len(points) // 2
        orders = [np.roll(points, -first, axis=0) for first in range(half)]
        if letters < 3:  # too short for its shape to tell its direction
            orders = orders[: 1 if extent(points)[1] < 2.2 * extent(points)[0] else half]
        best = min(orders, key=lambda polygon: extent(polygon)[1])
        if abs(area) > 0.7 * np.prod(extent(best)) > 0:
            return best
    box = cv2.boxPoints(cv2.minAreaRect(points))
    fills = abs(area) > 0.8 * cv2.contourArea(box)
    return _as_line(box, letters) if fills and len(points) != 4 else None


def _join(words: list[Polygon], photo: Photo) -> None:
    """Chain the words that continue each other into lines."""
    after: dict[int, int] = {}
    gaps = ((_gap(words[a], words[b]), a, b) for a, b in permutations(range(len(words)), 2))
    for gap, a, b in sorted(each for each in gaps if each[0] < _APART):
        if a in after or b in after.values():
            continue
        if gap < _JOINED:
            after[a] = b
        else:
            ends = padded(words[a], -0.4, 0), padded(words[b], -0.4, 0)
            corners = np.r_[np.array(edges(ends[0]))[:, -1], np.array(edges(ends[1]))[::-1, 0]]
            photo.unknown.append(corners)
    left = set(range(len(words)))
    for first in [*sorted(left - set(after.values())), *sorted(left)]:  # rings have no first word
        chain, number = [], first
        while number in left:
            left.remove(number)
            chain.append(np.array(edges(words[number])))
            number = after.get(number, -1)
        if chain:
            photo.lines.append(from_edges(*_end_to_end(chain)))


def _end_to_end(words: list[np.ndarray]) -> np.ndarray:
    """Neighbours meet half way, since their labels may overlap."""
    line = words[0]
    for word in words[1:]:
        line = np.concatenate([line[:, :-1], (line[:, -1:] + word[:, :1]) / 2, word[:, 1:]], 1)
    return line


def _gap(first: Polygon, second: Polygon) -> float:
    """From the end of one word to the start of another, in heights; infinite if out of line."""
    a, b = np.add(*edges(first)) / 2, np.add(*edges(second)) / 2
    if np.hypot(*(b[0] - a[-1])) > _APART * np.hypot(*np.ptp(first, axis=0)):
        return np.inf
    heights = extent(first)[1], extent(second)[1]
    out, on = (step / max(np.hypot(*step), 1e-6) for step in (a[-1] - a[-2], b[1] - b[0]))
    if max(heights) > 1.6 * min(heights) or out @ on < 0.7:
        return np.inf
    x, y = (out + on) / np.hypot(*(out + on))
    along, across = np.array([[x, y], [-y, x]]) @ (b[0] - a[-1]) / np.mean(heights)
    return along if along > -0.4 and abs(across) < 0.3 else np.inf


def _model_labels(photo: Photo, networks: Networks) -> list[tuple[list, bool]]:
    """Outlines that no labelled line explains and that read as text, each with whether surely."""
    scale = min(1.0, _SIDE / np.sqrt(photo.pixels.size / 3))
    found = []
    for outline in find_lines(networks.detector(), photo.pixels, scale):
        polygon = padded(outline.polygon, -0.1, -0.08)
        explained = sum(shared(polygon, line)[0] for line in photo.lines)
        if explained < 0.3 and outline.score > 0.5:
            (read,) = networks.recogniser("general").read([rectify(photo.pixels, outline.polygon)])
            if len(read.text) > 1 and read.confidence > _PLAUSIBLE:
                is_sure = read.confidence > _SURE and len(read.text) > 2 and explained < 0.05
                found.append((polygon.round(1).tolist(), bool(is_sure)))
    return found
