"""Run Glyphflow and its peers as whole commands, by wall time, and print tables."""

import argparse
import json
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

PEER_NAMES = {
    "rapidocr": "RapidOCR 3.10",
    "paddle-small": "faster-paddle small",
    "paddle-tiny": "faster-paddle tiny",
    "decode": "Decoding alone",
}


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """The options that benchmarks against peers share."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, required=True, help="folder of the public data sets")
    parser.add_argument("--work", type=Path, required=True, help="folder for inputs and stores")
    parser.add_argument("--peers-python", default=sys.executable, help="a Python with the peers")
    return parser


def timed(command: Sequence[object]) -> tuple[float, str]:
    """Wall seconds and standard output of a command that must succeed."""
    began = time.perf_counter()
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command[:5]} failed:\n{done.stderr}")
    return time.perf_counter() - began, done.stdout


def glyphflow(*arguments: object) -> tuple[float, str]:
    """Wall seconds and standard output of a `glyphflow` command."""
    return timed([sys.executable, "-m", "flow", *arguments])


def index_afresh(sources: Iterable[Path], store: Path, *options: object) -> tuple[float, Any]:
    """Wall seconds and report of indexing into a new store."""
    shutil.rmtree(store, ignore_errors=True)
    seconds, output = glyphflow("index", *sources, "--store", store, "--json", *options)
    return seconds, json.loads(output)


def run_peer(python: str, peer: str, files: Iterable[Path], work: Path) -> tuple[float, list[Any]]:
    """Wall seconds of a peer, and its rows: {"source", "time", "texts"} a still or frame."""
    output = work / f"{peer}.jsonl"
    script = Path(__file__).with_name("peers.py")
    seconds, _ = timed([python, script, peer, *files, "--output", output])
    return seconds, [json.loads(row) for row in output.read_text().splitlines()]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
