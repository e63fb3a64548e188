"""Parts: the lines of finished units, kept until a published segment holds them."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from flow.store.files import Files
from flow.store.sources.records import SourceRecord

_SUFFIX = ".part"
_CHECKSUM_BYTES = 32


@dataclass(frozen=True, slots=True)
class Piece:
    """What one unit read of one source: all of a still, or a slice of a video."""

    record: SourceRecord
    lines: int
    start: float = 0.0
    end: float | None = None
    """Seconds; None if the piece reaches the end of the source."""


@dataclass(frozen=True, slots=True)
class Part:
    """A stored part, without its lines."""

    name: str
    pieces: tuple[Piece, ...]


def part_name(*covered: object) -> str:
    """A name made from what a part covers, so that a unit which runs twice has one part."""
    return f"parts/{hashlib.sha256(json.dumps(covered).encode()).hexdigest()[:32]}{_SUFFIX}"


def write_part(files: Files, name: str, contents: Sequence[tuple[Piece, bytes]]) -> None:
    """Store pieces with their encoded line tables."""
    header = json.dumps([(asdict(piece), len(table)) for piece, table in contents]).encode()
    body = b"".join([header, b"\n", *(table for _, table in contents)])
    files.write(name, body + hashlib.sha256(body).digest())


def read_part(files: Files, name: str) -> list[tuple[Piece, bytes]] | None:
    """A part's pieces with their encoded tables; None if it is missing or damaged."""
    data = files.read(name) or b""
    body, checksum = data[:-_CHECKSUM_BYTES], data[-_CHECKSUM_BYTES:]
    if hashlib.sha256(body).digest() != checksum:
        return None
    header, _, tables = body.partition(b"\n")
    contents, offset = [], 0
    for fields, size in json.loads(header):
        record = {**fields["record"], "warnings": tuple(fields["record"]["warnings"])}
        piece = Piece(**{**fields, "record": SourceRecord(**record)})
        contents.append((piece, tables[offset : offset + size]))
        offset += size
    return contents


def list_parts(files: Files) -> list[Part]:
    """The parts that unfinished runs have left. One that is damaged has no pieces."""
    names = [f"parts/{name}" for name in files.names("parts") if name.endswith(_SUFFIX)]
    return [Part(name, tuple(p for p, _ in read_part(files, name) or ())) for name in names]
