"""A shortage of memory is the moment's fault, and is never taken for damage."""

import subprocess
import sys

import av
import numpy as np
import pytest
from PIL import Image

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")

# Decodes with more and more room, from nearly none to enough. Each try has a process of its own.
SQUEEZED = """
import os, resource, sys
from flow.config.limits import LimitSettings
from flow.media.probe import probe
from flow.media.stills.pages import read_pages
from flow.media.video.file import Video

def decode(path, kind, limits=LimitSettings()):
    if kind == "still":
        return len(list(read_pages(path, limits)))
    with Video(path, limits) as video:
        return sum(1 for _ in video.frames()), video.warnings

path = sys.argv[1]
kind = probe(path, LimitSettings()).kind
for megabytes in (1, 4, 8, 16, 24, 32, 48, 64, 2000):
    if child := os.fork():
        if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
            print(f"status {status} with {megabytes} MB", flush=True)
        continue
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20, -1))
    try:
        outcome = decode(path, kind)
    except MemoryError:
        outcome = "short"
    except Exception as error:
        outcome = repr(error)
    resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
    print(outcome, flush=True)
    os._exit(0)
"""


def outcomes(path):
    # glibc would keep what is freed, and hand it out again whatever the cap.
    command = ["env", "MALLOC_MMAP_THRESHOLD_=65536", sys.executable, "-c", SQUEEZED, path]
    return set(subprocess.check_output(command, text=True).splitlines())


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.jpg", {"progressive": True}),
        ("a.webp", {"method": 0}),
        ("a.tif", {"compression": "jpeg"}),
    ],
)
def test_a_picture_is_not_called_damaged(name, options, tmp_path):
    Image.new("RGB", (2000, 2000), "navy").save(tmp_path / name, **options)
    assert outcomes(tmp_path / name) == {"short", "1"}


def test_a_video_loses_no_frame(tmp_path):
    with av.open(str(tmp_path / "a.mp4"), "w") as container:
        stream = container.add_stream("libx264", rate=10, options={"preset": "ultrafast"})
        stream.width, stream.height = 2560, 1440
        for _ in range(4):
            frame = av.VideoFrame.from_ndarray(np.zeros((2160, 2560), np.uint8), "yuv420p")
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    assert outcomes(tmp_path / "a.mp4") == {"short", "(4, [])"}
