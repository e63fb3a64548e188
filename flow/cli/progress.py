"""Show a run's events on stderr, and sum the run up."""

import time
from datetime import timedelta
from itertools import islice
from typing import TYPE_CHECKING, Self

from flow.cli.terminal import err, plain, warn
from flow.pipeline.events import Advanced, Dashboard, Event, Failed, Planned, Warned

if TYPE_CHECKING:
    from rich.progress import Progress

    from flow.pipeline.estimate import Estimate
    from flow.store.reports import RunReport

_LOG_SECONDS = 30
_MOST_TYPES = 8


def counted(number: int, noun: str) -> str:
    """Spell a count with its noun, as in "1 line" and "1,200 lines"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def clock(seconds: float) -> str:
    """Spell a duration, as in "4.2 s" and "1:02:03"."""
    return f"{seconds:.1f} s" if seconds < 60 else str(timedelta(seconds=round(seconds)))


class Display:
    """A progress bar on a terminal; in a log, a line every half minute."""

    def __init__(self) -> None:
        self._bar: Progress | None = None
        self._began = self._logged = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def show(self, event: Event) -> None:
        """Render one event."""
        match event:
            case Planned(to_read=count) if count:
                self._began = time.monotonic()
                if err.is_interactive:
                    self._bar = _start_bar(f"0/{count:,} files")
            case Dashboard(url=url):
                err.print(f"Dashboard: {url}", soft_wrap=True)
            case Advanced():
                self._advance(event)
            case Failed(error=message) | Warned(message=message):
                warn(message)

    def _advance(self, event: Advanced) -> None:
        now = time.monotonic()
        text = describe(event, now - self._began)
        if self._bar:
            (task,) = self._bar.task_ids
            self._bar.update(task, completed=event.done, total=event.total or 1, description=text)
        elif now - self._logged >= _LOG_SECONDS:
            self._logged = now
            err.print(f"{event.done / (event.total or 1):.0%} {text}", soft_wrap=True)


def describe(event: Advanced, seconds: float) -> str:
    """Files, rate and time left."""
    words = [f"{event.files_done:,}/{event.files:,} files" + ("" if event.is_listed else " so far")]
    if event.pictures:
        words.append(f"{event.pictures / seconds:.1f} pictures/s")
    if event.video_seconds:
        words.append(f"{event.video_seconds / seconds:.1f}x real time")
    if (left := event.seconds_left(seconds)) is not None:
        words.append(f"{timedelta(seconds=round(left))} left")
    return ", ".join(words)


def _start_bar(text: str) -> "Progress":
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = BarColumn(20), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=err, transient=True, refresh_per_second=4)
    bar.add_task(text, total=None)
    bar.start()
    return bar


def summary(report: "RunReport") -> str:
    """What a run did, in a sentence or two."""
    read = [counted(report.pictures, "picture")] if report.pictures else []
    read += [f"{clock(report.video_seconds)} of video"] if report.video_seconds else []
    text = f"Nothing new for {plain(report.store)}, checked"
    if report.indexed:
        text = f"Indexed {counted(report.indexed, 'source')} ({', '.join(read)})"
        text += f" with {counted(report.lines, 'line')} into {plain(report.store)}"
    others = {
        "with the lines of an identical file": report.copies,
        "forgotten": report.forgotten,
        "unchanged": report.unchanged,
        f"skipped as not media ({_types(report.skipped_types)})": report.skipped,
        "still being written": report.waiting,
        "pruned": report.pruned,
        "given a date": report.dated,
        "failed": report.failures,
    }
    rest = ", ".join(f"{count:,} {what}" for what, count in others.items() if count)
    alerts = [f"{counted(report.alerts, 'alert')} sent"] if report.alerts else []
    alerts += [f"{counted(report.alerts_waiting, 'alert')} kept"] if report.alerts_waiting else []
    sentences = f"{text} in {clock(report.seconds)}", rest, ", ".join(alerts)
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def forecast(found: "Estimate") -> str:
    """What a run would cost, in a few lines."""
    from rich.filesize import decimal

    def hours(seconds: float) -> str:
        return f"{float(f'{seconds / 3600:.2g}'):,g}"

    if not found.files:
        return f"Nothing to read; {counted(found.unchanged, 'file')} unchanged."
    video = f", with about {clock(found.video_seconds)} of video" if found.video_seconds else ""
    unchanged = f"; {found.unchanged:,} more are unchanged" if found.unchanged else ""
    sample = counted(found.sampled_stills, "still")
    sample += f" and {clock(found.sampled_video_seconds)} of video" * bool(video)
    return (
        f"To read   {counted(found.files, 'file')} ({decimal(found.bytes)}{video}){unchanged}\n"
        f"Time      {hours(found.core_seconds)} core-hours "
        f"({' to '.join(map(hours, found.core_seconds_range))}): "
        f"{clock(found.core_seconds)} on one core like this machine's\n"
        f"Store     {decimal(found.store_bytes)} "
        f"({' to '.join(map(decimal, found.store_bytes_range))})\n"
        f"Estimated from {sample}. Nothing was written."
    )


def _types(counts: dict[str, int]) -> str:
    named = [f"{count:,} {plain(kind)}" for kind, count in islice(counts.items(), _MOST_TYPES)]
    return ", ".join(named) + (", and more" if len(counts) > _MOST_TYPES else "")
