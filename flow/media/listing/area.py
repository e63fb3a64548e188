"""The files that one SOURCE argument stands for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from flow.filesystems.urls import split_chain


@dataclass(frozen=True)
class Area:
    """A file, all that is under a folder, or what a glob matches under a folder."""

    root: str
    """The absolute path or URL of the file or folder."""
    pattern: tuple[str, ...] = ()
    """The glob's parts below `root`. A folder that it matches is taken whole."""
    container: str = ""
    """The `::URL` that ends a chained fsspec URL."""

    def url(self, parts: Sequence[str] = ()) -> str:
        """The path or URL of something under the root."""
        if not parts:
            return self.root + self.container
        return self._prefix + "/".join(parts) + self.container

    def covers(self, url: str) -> bool:
        """Whether a file with this path or URL would belong here."""
        if url == self.url():
            return not self.pattern
        if not (url.startswith(self._prefix) and url.endswith(self.container)):
            return False
        return self.takes(url.removesuffix(self.container)[len(self._prefix) :].split("/"))

    def takes(self, parts: Sequence[str]) -> bool:
        """Whether the file at these parts below the root belongs here."""
        return matches(parts, self.pattern)

    def enters(self, parts: Sequence[str]) -> bool:
        """Whether the folder at these parts below the root may hold such a file."""
        return matches(parts, self.pattern, unfinished=True)

    @property
    def _prefix(self) -> str:
        return self.root if self.root.endswith("/") else self.root + "/"


class Areas:
    """Many areas, looked up by their roots: a shell can turn one glob into thousands of files."""

    def __init__(self) -> None:
        self._by_root: dict[str, list[Area]] = {}

    def add(self, area: Area) -> None:
        self._by_root.setdefault(area.root.rstrip("/"), []).append(area)

    def covers(self, url: str) -> bool:
        """Whether a file with this path or URL would belong to any of them."""
        return self.outermost(url) is not None

    def outermost(self, url: str) -> Area | None:
        """The area nearest to the top among those to which a file would belong."""
        return next(iter(self.covering(url)), None)

    def covering(self, url: str) -> list[Area]:
        """The areas to which a file would belong, from the top down."""
        member = split_chain(url)[0]
        parts = (member if "://" in member else url).split("/")
        roots = ["/".join(parts[:count]) for count in range(1, len(parts) + 1)]
        return [area for root in roots for area in self._by_root.get(root, ()) if area.covers(url)]

    def __len__(self) -> int:
        return sum(map(len, self._by_root.values()))


def split_glob(path: str, is_folder: Callable[[str], bool]) -> tuple[str, tuple[str, ...]]:
    """The folder in which a glob starts, and its parts from there; none if it is no glob.

    A folder that really is called `trip [2019]` is taken at its word.
    """
    parts = path.split("/")
    for number, part in enumerate(parts):
        if any(mark in part for mark in "*?[") and not is_folder("/".join(parts[: number + 1])):
            return "/".join(parts[:number]), tuple(filter(None, parts[number:]))
    return path, ()


def matches(parts: Sequence[str], pattern: Sequence[str], unfinished: bool = False) -> bool:
    """Whether a glob matches a path or a folder above it.

    With `unfinished`, it is also enough that the glob may match something below the path.
    """
    if not pattern:
        return True
    if not parts:
        return unfinished
    if pattern[0] == "**":
        here = matches(parts, pattern[1:], unfinished)
        return here or matches(parts[1:], pattern, unfinished)
    if parts[0] != pattern[0] and not fnmatchcase(parts[0], pattern[0]):
        return False
    return matches(parts[1:], pattern[1:], unfinished)
