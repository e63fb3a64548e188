"""A source's text in an XMP sidecar, where photo managers search it.

The text becomes the description. A description of the user's own is left alone, and the text
becomes keywords instead. The sidecar notes what was added, so that only that is ever replaced.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from lxml import etree

from flow.errors import UsageError

_SPACES = {
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "dc": "http://purl.org/dc/elements/1.1/",
    "lr": "http://ns.adobe.com/lightroom/1.0/",
    "digiKam": "http://www.digikam.org/ns/1.0/",
    "tiff": "http://ns.adobe.com/tiff/1.0/",
    "glyphflow": "urn:glyphflow:xmp:1/",
}
_EMPTY = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/">\n'
    f' <rdf:RDF xmlns:rdf="{_SPACES["rdf"]}">\n </rdf:RDF>\n</x:xmpmeta>'
).encode()
_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_PARENT = "Text in picture"  # of the keywords, so that they stay apart from the user's
_TREES = {"lr:hierarchicalSubject": "|", "digiKam:TagsList": "/"}
_NOT_XML = re.compile("[\ufffe\uffff]")

_Element = Any


def sidecar(rows: Sequence[str], old: bytes = b"", name: object = "") -> bytes:
    """A sidecar with these rows of text, and with all else that an `old` one has."""
    root, packet = _parsed(old if old.strip() else _EMPTY, name)
    rows = [_NOT_XML.sub("", row) for row in rows]
    _take_back(packet)
    described = (packet.texts(tag) for tag in ("dc:description", "tiff:ImageDescription"))
    if rows and not any(text.strip() for texts in described for text in texts):
        packet.drop("dc:description")
        packet.add("dc:description", "Alt", ["\n".join(rows)])
        packet.add("glyphflow:Description", "Bag", ["\n".join(rows)])
    elif rows:
        _add_keywords(packet, rows)
    return bytes(etree.tostring(root.getroottree(), encoding="utf-8")) + b"\n"


def _take_back(packet: "_Packet") -> None:
    """Remove what an earlier export added, unless it has been edited since."""
    packet.remove("dc:description", packet.texts("glyphflow:Description"))
    for tag in ("dc:subject", *_TREES):
        packet.remove(tag, packet.texts("glyphflow:Keywords"))
    for tag in ("glyphflow:Description", "glyphflow:Keywords"):
        packet.drop(tag)


def _add_keywords(packet: "_Packet", rows: Sequence[str]) -> None:
    """Add the rows as keywords, both plain and hierarchical.

    Immich reads only digiKam's hierarchy or else Lightroom's, and never the plain keywords.
    """
    own, added = packet.texts("dc:subject"), []
    theirs = {text for tag in ("dc:subject", *_TREES) for text in packet.texts(tag)}
    lists = {"dc:subject": list(rows)}
    for tag, mark in _TREES.items():
        leaves = (row.replace("|", "¦").replace("/", "∕") for row in rows)
        if packet.texts(tag) or mark == "|":
            lists[tag] = [f"{_PARENT}{mark}{leaf}" for leaf in leaves]
    if not packet.texts("lr:hierarchicalSubject"):  # or the new list would hide them
        packet.add("lr:hierarchicalSubject", "Bag", own)
    for tag, keywords in lists.items():
        added += (new := [word for word in dict.fromkeys(keywords) if word not in theirs])
        packet.add(tag, "Bag", new)
    packet.add("glyphflow:Keywords", "Bag", added)


def _parsed(data: bytes, name: object) -> tuple[_Element, "_Packet"]:
    parser = etree.XMLParser(resolve_entities=False, no_network=True)
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise UsageError(f"{name}: is left as it is, for it is not XMP: {error.msg}") from None
    if not (found := root.xpath("descendant-or-self::rdf:RDF", namespaces=_SPACES)):
        if root.tag != "{adobe:ns:meta/}xmpmeta":
            raise UsageError(f"{name}: is left as it is, for it is not XMP")
        found = [_child(root, "rdf:RDF")]
    return root, _Packet(found[0])


class _Packet:
    """The properties of an `rdf:RDF`. Each is a list of texts, or one text."""

    def __init__(self, rdf: _Element) -> None:
        self._rdf = rdf

    def _find(self, path: str) -> list[Any]:
        return list(self._rdf.xpath(f"rdf:Description/{path}", namespaces=_SPACES))

    def texts(self, tag: str) -> list[str]:
        plain = self._find(f"@{tag}") + self._find(f"{tag}[not(*)]/text()")
        items = ("".join(item.itertext()) for item in self._find(f"{tag}/*/rdf:li"))
        return [*items, *map(str, plain)]

    def add(self, tag: str, kind: str, texts: Iterable[str]) -> None:
        if not (texts := list(texts)):
            return
        if not (lists := self._find(f"{tag}/*")):
            texts = [text for text in self.texts(tag) if text.strip()] + texts
            self.drop(tag)
            about = next(iter(self._find("@rdf:about")), "")
            holder = _child(self._rdf, "rdf:Description", tag)
            holder.set(_qualified("rdf:about"), about)
            lists = [_child(_child(holder, tag), f"rdf:{kind}")]
        for text in texts:
            (item := _child(lists[0], "rdf:li")).text = text
            if kind == "Alt":
                item.set(_LANGUAGE, "x-default")

    def remove(self, tag: str, texts: Iterable[str]) -> None:
        unwanted = set(texts)
        items = [item for item in self._find(f"{tag}/*/rdf:li") if item.text in unwanted]
        for item in items:
            item.getparent().remove(item)
        if items and not self.texts(tag):
            self.drop(tag)

    def drop(self, tag: str) -> None:
        for holder in self._find(f"self::*[{tag} or @{tag}]"):
            holder.attrib.pop(_qualified(tag), None)
            for element in holder.findall(_qualified(tag)):
                holder.remove(element)
            if (
                not len(holder)
                and len(holder.attrib) <= 1
                and _qualified("rdf:about") in holder.attrib
            ):
                self._rdf.remove(holder)


def _qualified(tag: str) -> str:
    prefix, _, name = tag.partition(":")
    return f"{{{_SPACES[prefix]}}}{name}"


def _child(parent: _Element, tag: str, declared: str = "") -> _Element:
    """A new last child, on a line of its own. It declares the namespace of the tag `declared`."""
    prefixes = {each.partition(":")[0] for each in (tag, declared) if each}
    child = etree.SubElement(parent, _qualified(tag), nsmap={p: _SPACES[p] for p in prefixes})
    indent = "\n" + " " * sum(1 for _ in child.iterancestors())
    if (before := child.getprevious()) is None:
        parent.text = indent
    else:
        before.tail = indent
    child.tail = indent[:-1]
    return child
