"""Run a peer over stills or video, as a whole command: the yardstick of the benchmarks.

    python benchmarks/peers.py rapidocr FILE... --output texts.jsonl

The work is shared between two one-thread processes. Each output row is one still or one sampled
frame: {"source", "time", "texts"}. This script imports nothing from Glyphflow, so that it can run
in the peers' own environment.
"""

import argparse
import json
import math
import os
from collections.abc import Callable, Iterator
from functools import cache, partial
from multiprocessing import Pool
from pathlib import Path
from typing import Any

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # before ONNX Runtime is loaded

PEERS = ("rapidocr", "paddle-small", "paddle-tiny", "decode")
PROCESSES = 2
SAMPLE_RATE = 2
STILLS = (".jpg", ".jpeg", ".png")

Task = tuple[str, float, float]
"""A file, and for a video the seconds from and to which it is read."""


@cache
def engine(peer: str) -> Callable[[Any], list[str]]:
    """A function from a path or a BGR array to the texts in it, at the peer's defaults."""
    import cv2

    cv2.setNumThreads(1)
    if peer == "rapidocr":
        from rapidocr import RapidOCR

        threads = {
            f"EngineConfig.onnxruntime.{pool}_op_num_threads": 1 for pool in ("intra", "inter")
        }
        rapid = RapidOCR(params={**threads, "Global.log_level": "error"})
        return lambda image: list(getattr(rapid(image), "txts", None) or ())

    from faster_paddle import OcrEngine

    paddle = OcrEngine(model_size=peer.removeprefix("paddle-"), threads=1)

    def read(image: Any) -> list[str]:
        # It takes only encoded images, and BMP is the cheapest to encode.
        is_path = isinstance(image, str)
        data = Path(image).read_bytes() if is_path else cv2.imencode(".bmp", image)[1].tobytes()
        return [line["text"] for line in paddle.ocr(data)["bounds"].values()]

    return read


def tasks(path: str) -> list[Task]:
    """A still is one task. A video is cut in equal slices, so that both processes stay busy."""
    if path.lower().endswith(STILLS):
        return [(path, 0, 0)]
    import av

    with av.open(path) as container:
        seconds = (container.duration or 0) / av.time_base
    count = PROCESSES * max(1, round(seconds / 30 / PROCESSES))
    cuts = [math.ceil(seconds * SAMPLE_RATE * n / count) / SAMPLE_RATE for n in range(count + 1)]
    return [(path, cuts[n], cuts[n + 1]) for n in range(count) if cuts[n] < cuts[n + 1]]


def samples(path: str, start: float, end: float) -> Iterator[tuple[float, Any]]:
    """Decode every frame of a slice, and give the first at or after each sampling time."""
    import av

    with av.open(path) as container:
        stream = container.streams.video[0]
        stream.thread_count = 1
        origin = (container.start_time or 0) / av.time_base
        container.seek(int((origin + start) * av.time_base))
        due = start
        for frame in container.decode(stream):
            time = frame.time - origin
            if time >= end:
                return
            if time >= due:
                due = (math.floor(time * SAMPLE_RATE) + 1) / SAMPLE_RATE
                yield time, frame


def run(peer: str, task: Task) -> list[dict[str, Any]]:
    """The output rows of one task."""
    path, start, end = task
    if not end:
        return [{"source": path, "time": None, "texts": engine(peer)(path)}]
    return [
        {
            "source": path,
            "time": time,
            "texts": [] if peer == "decode" else engine(peer)(frame.to_ndarray(format="bgr24")),
        }
        for time, frame in samples(path, start, end)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--output", type=Path, required=True)
    options = parser.parse_args()
    work = [task for path in options.files for task in tasks(path)]
    with Pool(PROCESSES) as pool, options.output.open("w") as output:
        for rows in pool.imap(partial(run, options.peer), work):
            output.writelines(json.dumps(row) + "\n" for row in rows)


if __name__ == "__main__":
    main()
