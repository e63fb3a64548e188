import cv2
import numpy as np

from flow.stages.detect.bands import band_around
from flow.stages.places import Polygons
from flow.stages.polygons import centre_line, extent


def arc(rng):
    angles = rng.uniform(0, 6) + np.linspace(0, rng.uniform(0.4, 3), 20)
    centre = rng.uniform(80, 120) * np.c_[np.cos(angles), np.sin(angles)]
    return band_around(centre, np.full(20, rng.uniform(15, 40)))


def test_probes_lie_in_the_members_in_which_opencv_finds_them():
    rng = np.random.default_rng(0)
    members, places = [arc(rng) for _ in range(40)], Polygons()
    for member in members:
        places.add(member)
    found = 0
    for polygon in (arc(rng) for _ in range(20)):
        (length, height), inside = extent(polygon), places.along(polygon, 1.5, 0.4)
        inset = round(min(1, height / length) / 2 * 10_000)
        probes = centre_line(polygon, 10_001)[np.linspace(inset, 10_000 - inset, 12).astype(int)]
        for member, row in zip(members, inside, strict=True):
            its = extent(member)[1]
            depths = np.array([cv2.pointPolygonTest(member, p, True) for p in probes.tolist()])
            spare = depths - 0.1 * min(height, its, length)
            is_alike = max(its, height) < 1.5 * min(its, height)
            assert (row == (spare > 0) & is_alike)[abs(spare) > 0.1].all()
        found += inside.sum()
    assert found > 100


def test_only_boxes_that_meet_are_near():
    places, box = Polygons(), np.float32([[0, 0], [40, 0], [40, 10], [0, 10]])
    assert not places.is_near(box)
    places.add(box)
    assert places.is_near(np.add(box, (39, 9)))
    assert not places.is_near(np.add(box, (41, 0)))
    assert not places.is_near(box - (0, 11))
