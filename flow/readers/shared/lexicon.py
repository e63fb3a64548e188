"""A user's word list, and the trie through which decoders walk it."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flow.errors import SourceError
from flow.text.alphabet import fold
from flow.text.textfiles import read_lines


@dataclass(frozen=True, eq=False)
class Trie:
    """A lexicon's prefixes, breadth first: node 0 is the root, and a parent precedes its children.

    So `for node in range(1, len(parents))` extends every prefix by one character, in order.
    """

    keys: tuple[str, ...]
    """The distinct words as a reader sees them: folded, and cut down to its alphabet."""
    spellings: tuple[str, ...]
    """How the lexicon first writes each key."""
    ends: NDArray[np.int32]
    """(keys,) the node at which each key ends."""
    labels: NDArray[np.int32]
    """(nodes,) last character of the prefix: its index in the alphabet, or without one its code
    point; -1 at the root."""
    parents: NDArray[np.int32]
    """(nodes,) -1 at the root."""
    children: NDArray[np.int32]
    """(nodes + 1,) the children of a node are range(children[node], children[node + 1])."""
    words: NDArray[np.int32]
    """(nodes,) index of the key that ends here, or -1."""

    @cached_property
    def marks(self) -> NDArray[np.bool_]:
        """(nodes,) which labels are neither letter nor digit, in a trie of code points."""
        return np.array([label >= 0 and not chr(label).isalnum() for label in self.labels.tolist()])


class Lexicon:
    """Words or phrases that a crop may show. Case, accents and width are ignored in matching."""

    def __init__(self, entries: Iterable[str]) -> None:
        tidy = (" ".join(entry.split()) for entry in entries)
        self.entries = tuple(dict.fromkeys(entry for entry in tidy if entry))
        self._tries: dict[str | None, Trie] = {}

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a text file with one entry a line."""
        lexicon = cls(read_lines(path))
        if not lexicon.entries:
            raise SourceError(f"{path}: the lexicon is empty; it needs one word or phrase a line")
        return lexicon

    def __len__(self) -> int:
        return len(self.entries)

    def trie(self, alphabet: str | None = None) -> Trie:
        """The trie for a reader that knows only these folded characters; built once.

        Other characters are dropped, so JOE'S is found as "joes". An entry with none left is
        dropped too, and the trie may then be empty.
        """
        if alphabet not in self._tries:
            spellings: dict[str, str] = {}
            for entry in self.entries:
                if key := "".join(c for c in fold(entry) if alphabet is None or c in alphabet):
                    spellings.setdefault(key, entry)
            self._tries[alphabet] = _build(spellings, alphabet)
        return self._tries[alphabet]


def _build(spellings: dict[str, str], alphabet: str | None) -> Trie:
    prefixes = {key[:length] for key in spellings for length in range(1, len(key) + 1)}
    ordered = sorted(sorted(prefixes), key=len)
    nodes = {prefix: node for node, prefix in enumerate(["", *ordered])}
    label = ord if alphabet is None else alphabet.index
    labels = np.array([-1, *(label(prefix[-1]) for prefix in ordered)], np.int32)
    parents = np.array([-1, *(nodes[prefix[:-1]] for prefix in ordered)], np.int32)
    children = np.searchsorted(parents, np.arange(len(nodes) + 1)).astype(np.int32)
    ends = np.array([nodes[key] for key in spellings], np.int32)
    words = np.full(len(nodes), -1, np.int32)
    words[ends] = np.arange(len(ends))
    return Trie(tuple(spellings), tuple(spellings.values()), ends, labels, parents, children, words)
