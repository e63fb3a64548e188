"""Run the commands of one version of Glyphflow: this tree's, or a release's."""

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
RELEASE = "33535ba"

_SOME_FAILED = 3  # the exit status of a run that could not read every file


@dataclass(frozen=True)
class Tree:
    """A checkout, and a Python that has its dependencies."""

    name: str
    folder: Path
    python: str

    def run(self, *arguments: object) -> tuple[float, list[Any]]:
        """The CPU seconds of a command and its child processes, and the JSON that it printed."""
        command = [self.python, "-m", "flow", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(self.folder)}
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            process = subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=output, stderr=errors
            )
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            errors.seek(0)
            if process.returncode not in (0, _SOME_FAILED):
                raise SystemExit(f"{self.name}: {command[3:6]} failed:\n{errors.read().decode()}")
            return usage.ru_utime + usage.ru_stime, list(map(json.loads, output))

    def index(self, sources: Iterable[Path], store: Path, profile: str) -> float:
        """The CPU seconds of indexing into a new store, with one worker."""
        shutil.rmtree(store, ignore_errors=True)
        options = "--store", store, "--profile", profile, "--workers", 1, "--json"
        return self.run("index", *sources, *options)[0]

    def search(self, store: Path, queries: Iterable[str], *options: object) -> dict[str, list[Any]]:
        """All the hits of each query, best first."""
        hits: dict[str, list[Any]] = {query: [] for query in queries}
        listed = store.with_suffix(".txt")
        listed.write_text("\n".join(hits), encoding="utf-8")
        asked = "--queries", listed, "--store", store, "--limit", 0, "--json", *options
        for hit in self.run("search", *asked)[1]:
            hits[hit["query"]].append(hit)
        return hits


def release(work: Path, python: str | None) -> Tree:
    """Unpack the release under `work`. Without a `python`, it installs its own pinned packages."""
    folder = work / RELEASE
    if not folder.exists():
        archive = work / "release.tar"
        subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, work / "unpacking", filter="data")
        (work / "unpacking").rename(folder)
    if python is None:
        subprocess.run(["make", "--silent", ".venv/installed"], cwd=folder, check=True)
    return Tree("release", folder, python or str(folder / ".venv" / "bin" / "python"))
