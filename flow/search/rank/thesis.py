"""The rankers of Mishra, "Understanding Text in Scene Images", section 6.2, over stored evidence.

A picture is a graph. Its nodes are the characters that the evidence proposes, each with a place,
a size and the likelihood of each class; edges join neighbours of like size.

- `spot`: the term's characters are present in one horizontal strip, in any order (equation 6.2).
- `rso`, spatial ordering: the share of the term's pairs of characters that edges join.
- `rsp`, spatial positioning: that share plus equation 6.3, which weighs the pairs by likelihood.
"""

import threading
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np
from cachetools import LRUCache, cached
from numpy.typing import NDArray

from flow.index.moments import Moments
from flow.lines import COST_STEPS, TOP_K
from flow.numeric.compiled import compiled
from flow.numeric.ragged import Numbers, offsets_of, spans
from flow.search.match.matches import Matches, line_moments, new_matches, visible_at
from flow.store.segments.table import LineTable

if TYPE_CHECKING:
    from flow.store.segment import Segment

_TRUNCATION = 0.2  # the thesis's tau, for equation 6.3
_SPOTTED = 0.9
"""Tau for equation 6.2. Our likelihoods are sharper than an SVM's: nearly every node passes 0.2,
so at that value all the pictures that have the term's letters in one strip would tie."""
_JOINED = 0.25
"""The joint likelihood from which a pair counts as present. Faint guesses spell any pair."""
_STRIP = 30.0  # pixels
_WEAKEST = 0.02  # likelihood from which a character is a node
_WIDTH_RATIO, _HEIGHT_RATIO, _DISTANCE = 2.0, 1.5, 1.6  # the last in widths of a character
_SPACE = 32

_NODE = np.dtype(
    [
        ("row", "i8"),
        ("position", "f8"),
        ("centre", "c16"),
        ("direction", "c16"),
        ("width", "f8"),
        ("height", "f8"),
        ("classes", "u4", TOP_K),
        ("likelihoods", "f8", TOP_K),
    ]
)


def spot(segment: "Segment", term: str, lines: NDArray[np.int32], rank: str) -> Matches:
    """One match for each page, and each moment of video, in which a candidate line is visible."""
    near, nodes, members, offsets = _graphs(segment, lines)
    codes = np.array([ord(character) for character in f" {term} "], np.uint32)
    presence, ordering, positioning, row, left, right = _score(codes, nodes, members, offsets)
    letters = len(term.replace(" ", ""))
    presence /= letters * _SPOTTED
    scores = {
        "spot": presence,
        # Re-ranking keeps the order of spotting among equals.
        "rso": 0.999 * ordering + 0.001 * presence,
        "rsp": (positioning + ordering) / (letters * _TRUNCATION + len(term)),
    }[rank]
    found = presence > 0
    matches = new_matches(segment, near[row[found].astype(np.int64)], np.minimum(scores[found], 1))
    matches["ends"][:, 0] = np.c_[left, right][found]
    return matches


@cached(
    LRUCache(64 << 20, lambda arrays: sum(map(attrgetter("nbytes"), arrays))),
    lambda segment, lines: (segment.url, lines.tobytes()),
    threading.Lock(),
)
def _graphs(segment: "Segment", lines: NDArray[np.int32]) -> tuple[np.ndarray, ...]:
    """The lines around some, their nodes, and the run of `members` that is each frame's graph.

    In a small store they are the same for every query, and take most of the time.
    """
    low, high = line_moments(segment, lines.astype(np.int64))
    instants = np.unique(low + (high - low) // 2)
    near = visible_at(segment, instants)
    table = segment.read(near)
    moments = Moments.of(segment.source_of(near), table.heads)
    frames, rows = Moments(instants, instants + 1).pairs(moments)
    order = np.lexsort((rows, frames))
    nodes = _nodes(table)
    counts = np.bincount(nodes["row"], minlength=len(table))
    members = spans(offsets_of(counts)[rows[order]], counts[rows[order]])
    offsets = offsets_of(np.bincount(frames, counts[rows], len(instants)).astype(np.int64))
    return near, nodes, members, offsets


def _nodes(table: LineTable) -> NDArray[np.void]:
    """Each line's characters in order, between two spaces that stand for its margins."""
    columns = table.columns
    rows = np.repeat(np.arange(len(table)), np.diff(columns.offsets))
    best, costs = columns.classes[:, 0], columns.costs[:, 0]
    # Non-maximum suppression: of neighbouring columns that put one class first, the likeliest.
    same = (best[1:] == best[:-1]) & (rows[1:] == rows[:-1])
    beaten = (
        np.r_[False, same & (costs[:-1] <= costs[1:])]
        | np.r_[same & (costs[1:] < costs[:-1]), False]
    )
    peaks = np.flatnonzero((best > 0) & ~beaten & (costs < -np.log(_WEAKEST) * COST_STEPS))
    counts = np.bincount(rows[peaks], minlength=len(table))
    read = np.bincount(rows[peaks], costs[peaks] < columns.blank[peaks], len(table))

    nodes = np.zeros(len(peaks) + 2 * len(table), _NODE)
    nodes["row"] = np.repeat(np.arange(len(table)), counts + 2)
    nodes["classes"][:, 0], nodes["likelihoods"][:, 0] = _SPACE, 1
    nodes["position"][np.cumsum(counts + 2) - 1] = 1
    places = np.arange(len(peaks)) + 2 * rows[peaks] + 1
    nodes["position"][places] = columns.positions[peaks]
    nodes["classes"][places] = columns.classes[peaks]
    nodes["likelihoods"][places] = np.exp(columns.costs[peaks] / -COST_STEPS)

    centrelines, row, position = table.centrelines, nodes["row"], nodes["position"]
    nodes["centre"] = centrelines.at(row, position)
    behind, ahead = np.maximum(position - 0.01, 0), np.minimum(position + 0.01, 1)
    slope = (centrelines.at(row, ahead) - centrelines.at(row, behind)) / (ahead - behind)
    nodes["direction"] = np.exp(1j * np.angle(slope))
    nodes["width"] = np.maximum(np.abs(slope) / np.maximum(read, 1)[row], 1)
    nodes["height"] = centrelines.heights[row]
    return nodes


@compiled
def _score(
    codes: NDArray[np.uint32], nodes: NDArray[np.void], members: Numbers, offsets: Numbers
) -> NDArray[np.float64]:
    """For each frame: the three scores, and the line and stretch with most of the term."""
    out = np.zeros((6, len(offsets) - 1))
    for frame in range(out.shape[1]):
        graph = members[offsets[frame] : offsets[frame + 1]]
        likely = _likelihoods(codes, nodes, graph)
        credit = np.zeros(len(graph))
        for j in range(len(codes)):
            here = np.flatnonzero(likely[j])
            if codes[j] != _SPACE and len(here):
                out[2, frame] += min(likely[j].max(), _TRUNCATION)
                credit[likely[j].argmax()] += 1e-3
            best, first, second = 0.0, 0, 0
            for b in np.flatnonzero(likely[j + 1]) if j + 1 < len(codes) else here[:0]:
                for a in here:
                    joint = likely[j, a] * likely[j + 1, b]
                    if joint > best and _is_edge(nodes[graph[a]], nodes[graph[b]]):
                        best, first, second = joint, int(a), int(b)
            if best:
                out[1, frame] += (best >= _JOINED) / (len(codes) - 1)
                out[2, frame] += best if 0 < j < len(codes) - 2 else 0
                credit[first] += best
                credit[second] += best
        out[0, frame] = _presence(codes, nodes, graph, likely)
        if out[0, frame]:
            out[3, frame], out[4, frame], out[5, frame] = _place(nodes, graph, credit)
    return out


@compiled
def _likelihoods(
    codes: NDArray[np.uint32], nodes: NDArray[np.void], graph: Numbers
) -> NDArray[np.float64]:
    """(characters, nodes) the thesis's U; 0 for a node that has no edge to another character."""
    likely = np.zeros((len(codes), len(graph)))
    for n in range(len(graph)):
        node, wanted = nodes[graph[n]], False
        for k in range(TOP_K):
            for j in range(len(codes)):
                if node["classes"][k] == codes[j] and node["likelihoods"][k] >= _WEAKEST:
                    likely[j, n], wanted = node["likelihoods"][k], True
        # A word of one character has no neighbours, and would never be found.
        if wanted and len(codes) > 3 and node["classes"][0] != _SPACE:
            for step in range(len(graph)):
                other = nodes[graph[n - 1 + step - len(graph) * (n + step > len(graph))]]
                if other["classes"][0] != _SPACE and (
                    _is_edge(node, other) or _is_edge(other, node)
                ):
                    wanted = False
                    break
            for j in range(len(codes) if wanted else 0):
                likely[j, n] = 0
    return likely


@compiled
def _is_edge(a: np.void, b: np.void) -> bool:
    """Whether `b` comes just after `a`, and is of its size."""
    width = (a["width"] + b["width"]) / 2
    step = (b["centre"] - a["centre"]) * a["direction"].conjugate()
    return (
        0 < step.real < _DISTANCE * width
        and abs(step.imag) < a["height"] / 2
        and (a["row"] == b["row"] or step.real > width / 2)  # not two readings of one character
        and 1 / _WIDTH_RATIO < a["width"] / b["width"] < _WIDTH_RATIO
        and 1 / _HEIGHT_RATIO < a["height"] / b["height"] < _HEIGHT_RATIO
    )


@compiled
def _presence(
    codes: NDArray[np.uint32], nodes: NDArray[np.void], graph: Numbers, likely: NDArray[np.float64]
) -> float:
    """Equation 6.2. The strips overlap by half, so that no word falls between two."""
    strips = np.empty(len(graph), np.int64)
    for n in range(len(graph)):
        node = nodes[graph[n]]
        strips[n] = max(2 * (node["centre"].imag - node["height"] / 2) / _STRIP, 0)
    sums = np.zeros(strips.max() + 2)
    for j in range(len(codes)):
        best = np.zeros(len(sums))
        for n in range(len(graph) if codes[j] != _SPACE else 0):
            for strip in (strips[n], strips[n] + 1):
                best[strip] = max(best[strip], min(likely[j, n], _SPOTTED))
        for strip in range(len(sums)):
            sums[strip] += best[strip]
    return sums.max()


@compiled
def _place(
    nodes: NDArray[np.void], graph: Numbers, credit: NDArray[np.float64]
) -> tuple[float, float, float]:
    """The line whose nodes have the most credit, and the stretch of it that they cover."""
    best, place = 0.0, (0.0, 0.0, 1.0)
    total, left, right = 0.0, 1.0, 0.0
    for n in range(len(graph)):
        node = nodes[graph[n]]
        if credit[n]:
            total += credit[n]
            left, right = min(left, node["position"]), max(right, node["position"])
        if n + 1 == len(graph) or nodes[graph[n + 1]]["row"] != node["row"]:
            if total > best:
                best, place = total, (float(node["row"]), left, right)
            total, left, right = 0.0, 1.0, 0.0
    return place
