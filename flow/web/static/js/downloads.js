// Links that take a source, or its text, out of the archive.

import { sourceAddress } from "./api.js";
import { el } from "./dom.js";

const SUBTITLES = [["SRT", "srt"], ["WebVTT", "vtt"]];

export function textLinks(id, isVideo) {
  return [...(isVideo ? SUBTITLES : []), ["Text", "txt"], ["CSV", "csv"], ["JSONL", "jsonl"]].map(([label, format]) =>
    el("a", { href: sourceAddress(id, "/text", { format }), download: true }, label),
  );
}

export function originalLink(id, label) {
  return el("a", { href: sourceAddress(id, "/media"), target: "_blank" }, label);
}
