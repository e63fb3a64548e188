"""`glyphflow status`."""

import json
from typing import TYPE_CHECKING, Any

from flow.cli.options import JsonOption, StoreOption
from flow.cli.progress import clock, counted
from flow.cli.terminal import out, plain

if TYPE_CHECKING:
    from flow.store.status import Status

_MOST_LISTED = 50
_MOST_RUNS = 5
_SLOW_SECONDS = 120
_RUN_COUNTS = ("indexed", "copies", "unchanged", "skipped", "waiting", "pruned", "failures")


def status(store: StoreOption, as_json: JsonOption = False) -> None:
    """Show what a store holds, what could not be read, and how its runs go."""
    from flow.store import status as counting
    from flow.store.snapshot import open_snapshot

    found = counting.status(open_snapshot(store))
    if as_json:
        print(json.dumps(found.to_json()))
        return
    for label, value in _facts(found).items():
        out.print(f"{label:<10}{plain(value)}", soft_wrap=True)
    _list("Running now", [_describe_active(run) for run in found.active])
    _list("Dead: run the command again to go on", [_describe_dead(run) for run in found.dead])
    _list("Forgotten", found.forgotten)
    hidden = counted(found.damaged_sources, "source")
    _list(f"Damaged segments, which hide {hidden} until index has repaired them", found.damaged)
    _list("Failed", [failure["error"] for failure in found.failed])
    _list("Warnings", [f"{w['source']}: {w['warning']}" for w in found.warnings])
    _list("Alerts go to", [_describe_target(target) for target in found.alerts])
    refused = [_describe_refusal(to, alert) for to in found.alerts for alert in to["refused"]]
    _list("Alerts that are set aside until `glyphflow alerts --retry`", refused)
    _list("Last runs", [_describe_run(run) for run in found.runs[:_MOST_RUNS]])
    if stages := next((run["stages"] for run in found.runs if run["units"]), None):
        ordered = sorted(stages.items(), key=lambda item: -item[1])
        _list("Time by stage when last reading", [", ".join(f"{k} {clock(v)}" for k, v in ordered)])


def _facts(found: "Status") -> dict[str, str]:
    kinds = f"{counted(found.stills, 'still')}, {counted(found.videos, 'video')}"
    kinds += f" lasting {clock(found.video_seconds)}" if found.videos else ""
    facts = {
        "Store": found.store,
        "Updated": f"{found.updated} (generation {found.generation}, format {found.format})",
        "Sources": f"{found.sources:,} ({kinds})",
        "Lines": f"{found.lines:,} in {counted(found.segments, 'segment')}",
        "Profiles": ", ".join(f"{name} ({n:,})" for name, n in found.profiles.items()) or "none",
        "Failed": f"{len(found.failed):,}",
    }
    if found.outdated:
        facts["Outdated"] = (
            f"{found.outdated:,} read by older models or profiles; index --refresh reads them again"
        )
    return facts


def _describe_active(run: dict[str, Any]) -> str:
    facts = [f"listing, {counted(run['listed'], 'file')} so far"]
    if run["phase"] != "listing":
        facts = [f"{run['progress']:.0%}", _files(run), f"{run['files_per_second']:.3g} files/s"]
        facts += [counted(run["workers"], "worker")]
    if run["phase"] == "finishing":
        facts.append("publishing and merging")
    elif run["seconds_left"] is not None:
        facts.append(f"{clock(run['seconds_left'])} left")
    facts += [f"{run['failures']:,} failed"] if run["failures"] else []
    if run["idle_seconds"] > _SLOW_SECONDS:
        facts.append(f"alive, but no work has ended for {clock(run['idle_seconds'])}")
    return f"{_who(run)}: {', '.join(facts)}"


def _describe_dead(run: dict[str, Any]) -> str:
    return f"{_who(run)}: last heard of {clock(run['silent_seconds'])} ago, at {_files(run)}"


def _who(run: dict[str, Any]) -> str:
    return f"{run['started']}  process {run['pid']} on {run['host']}"


def _files(run: dict[str, Any]) -> str:
    return f"{run['files_done']:,}/{run['files']:,} files{'' if run['is_listed'] else ' so far'}"


def _describe_target(target: dict[str, Any]) -> str:
    text = target["target"] + (f" (id {target['id']})" if target["id"] else "")
    text += f" for {', '.join(target['queries'])}" if target["queries"] else ""
    text += f": {target['waiting']:,} waiting" if target["waiting"] else ""
    return text + (f" ({target['trouble']})" if target["trouble"] else "")


def _describe_refusal(target: dict[str, Any], alert: dict[str, Any]) -> str:
    what = f"{alert['query']!r} in {alert['source']}" if "source" in alert else "an alert"
    what += "" if alert.get("start") is None else f" at {clock(alert['start'])}"
    return f"{what}, for {target['target']}: {alert['error']}"


def _describe_run(run: dict[str, Any]) -> str:
    counts = ", ".join(f"{name} {run[name]:,}" for name in _RUN_COUNTS if run[name])
    details = "; ".join(filter(None, (counts, run["error"])))
    return f"{run['started']}  {run['outcome']} in {clock(run['seconds'])}  {details}".rstrip()


def _list(title: str, items: list[str]) -> None:
    if items:
        out.print(f"\n{title}", style="bold")
    for item in items[:_MOST_LISTED]:
        out.print(f"  {plain(item)}", soft_wrap=True)
    if len(items) > _MOST_LISTED:
        out.print(f"  and {len(items) - _MOST_LISTED:,} more; --json lists them all")
