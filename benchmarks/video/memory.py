"""Whether the memory of indexing grows with the length of a video."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from shutil import rmtree

import av
import psutil

from benchmarks.video.programme import duration, join


def memory_rows(data: Path, work: Path) -> list[list[str]]:
    """The peak of the largest process, on 1080p footage and on ten times as much of it."""
    clip, rows = _full_hd(data, work), []
    for repeats in (1, 10):
        video = join([clip] * repeats, work / f"1080p-{repeats}.mp4")
        rows.append(
            [f"1080p, {duration(video):.0f} s", f"{_peak(video, work / 'store') / 1e6:.0f}"]
        )
    return rows


def _full_hd(data: Path, work: Path) -> Path:
    """Real clips with captions, signs and a moving camera, enlarged."""
    path, options = work / "1080p.mp4", {"preset": "ultrafast", "bf": "2", "threads": "1"}
    if not path.exists():
        with av.open(str(path.with_suffix(".part")), "w", format="mp4") as output:
            stream = output.add_stream("libx264", rate=30, options=options)
            stream.width, stream.height = 1920, 1080
            for name in ("captions-english", "highway", "captions-cyrillic"):
                with av.open(str(data / "video" / f"{name}.mp4")) as source:
                    for frame in source.decode(video=0):
                        planes = frame.reformat(1920, 1080).to_ndarray()
                        output.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
            output.mux(stream.encode())
        path.with_suffix(".part").replace(path)
    return path


def _peak(video: Path, store: Path) -> int:
    rmtree(store, ignore_errors=True)
    command = [sys.executable, "-m", "flow", "index", video, "--store", store, "--workers", "2"]
    index, peak = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), 0
    while index.poll() is None:
        with suppress(psutil.Error):  # a process may end while it is asked
            peak = max(peak, *(p.memory_info().rss for p in [index, *index.children(True)]))
        time.sleep(0.05)
    if index.returncode:
        raise SystemExit(f"indexing {video} failed")
    return peak
