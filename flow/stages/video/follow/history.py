"""The frames that were decoded lately, in bounded memory."""

from collections.abc import Iterator
from contextlib import contextmanager

from flow.stages.video.blocks import BlockFrame

SECONDS = 2.6
_PIXELS = 45e6  # of all held frames, at about two bytes each
FINEST = 0.05  # seconds; times need be no finer


class History:
    """Starts with a sample, and always holds the last two."""

    def __init__(self) -> None:
        self.frames: list[BlockFrame] = []

    def add(self, frame: BlockFrame) -> None:
        """Take the next frame, and let go of those that are least needed."""
        frames = self.frames
        if frames and not frame.sampled and frame.time - frames[-1].time < FINEST:
            return
        for older in frames if frame.sampled else ():
            older.lighten()
        frames.append(frame)
        most = max(6, _PIXELS / (frame.size[0] * frame.size[1]))
        while len(frames) > most or frame.time - frames[0].time > SECONDS:
            samples = self.samples()
            if len(samples) > 2:
                del frames[: samples[1]]
            elif len(frames) > most:
                between = (n for n in range(1, len(frames) - 1) if not frames[n].sampled)
                del frames[min(between, key=lambda n: frames[n + 1].time - frames[n - 1].time)]
            else:
                break

    def since_sample(self) -> list[BlockFrame]:
        """The frames after the last sample."""
        return self.frames[self.samples()[-1] + 1 :]

    @contextmanager
    def back_at(self, frame: BlockFrame) -> Iterator[None]:
        """Set aside, for a while, what came after one of the frames."""
        place = self.frames.index(frame) + 1
        self.frames, later = self.frames[:place], self.frames[place:]
        yield
        self.frames += later

    def samples(self) -> list[int]:
        """The places of the samples among `frames`."""
        return [number for number, frame in enumerate(self.frames) if frame.sampled]

    def last_step(self) -> list[BlockFrame]:
        """The frames from the sample before the latest, if there is one, to the latest."""
        return self.frames[self.samples()[-2:][0] :]
