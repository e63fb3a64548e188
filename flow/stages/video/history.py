"""The frames that were decoded lately, in bounded memory."""

from flow.stages.video.shots import Shot

_SECONDS = 2.6
_PIXELS = 45e6  # of all held frames, at about two bytes each
_LEAST_GAP = 0.06  # seconds; times need be no finer


class History:
    """Starts with a sample, and always holds the last two."""

    def __init__(self) -> None:
        self.shots: list[Shot] = []

    def add(self, shot: Shot) -> None:
        """Take the next frame, and let go of those that are least needed."""
        shots = self.shots
        if shots and not shot.sampled and shot.time - shots[-1].time < _LEAST_GAP:
            return
        for older in shots if shot.sampled else ():
            older.lighten()
        shots.append(shot)
        most = max(6, _PIXELS / (shot.size[0] * shot.size[1]))
        while len(shots) > most or shot.time - shots[0].time > _SECONDS:
            samples = self.samples()
            if len(samples) > 2:
                del shots[: samples[1]]
            elif len(shots) > most:
                between = (n for n in range(1, len(shots) - 1) if not shots[n].sampled)
                del shots[min(between, key=lambda n: shots[n + 1].time - shots[n - 1].time)]
            else:
                break

    def samples(self) -> list[int]:
        """The places of the samples among `shots`."""
        return [number for number, shot in enumerate(self.shots) if shot.sampled]

    def last_step(self) -> list[Shot]:
        """The frames from the sample before the latest, if there is one, to the latest."""
        return self.shots[self.samples()[-2:][0] :]
