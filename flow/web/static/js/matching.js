// Which lines of a source's text a hit lies on, and which of their words were asked for.

import { el } from "./dom.js";
import { bounds } from "./frame.js";

/** The share of the smaller of two outlines' boxes that lies in the other. */
function overlap(one, other) {
  const [a, b] = [one, other].map(({ polygon }) => bounds(polygon));
  const area = ([left, top, right, bottom]) => Math.max(right - left, 0) * Math.max(bottom - top, 0);
  const shared = a.map((edge, n) => (n < 2 ? Math.max : Math.min)(edge, b[n]));
  return area(shared) / Math.max(Math.min(area(a), area(b)), 1);
}

/**
 * The lines that a hit matched, in their order. They are told by their text, since text may move;
 * or else by their place, since the hit may rest on another reading than the one that is listed.
 */
export function linesOf(hit, lines) {
  const shows = (line) => line.start === null || (line.start <= hit.at && hit.at <= line.end);
  const near = lines.filter(shows).sort((a, b) => overlap(b, hit) - overlap(a, hit));
  const isUnder = (line) => overlap(line, hit) > 0.5;
  const reads = (line, text) => line.text === text && (line.start !== null || isUnder(line));
  const texts = [hit.text, ...hit.text.split(" / ")];
  const found = texts.map((text) => near.find((line) => reads(line, text))).filter(Boolean);
  return lines.filter((line) => (found.length ? found.includes(line) : line === near[0] && isUnder(line)));
}

/** A line's text, with the query's words marked wherever it spells them as they were typed. */
export function withMarks(text, query) {
  const words = query.replace(/(^|\s)(-"[^"]*"?|-\S+|OR(?=\s))/g, " ").match(/[\p{L}\p{M}\p{N}]+/gu);
  if (!words) return [text];
  const pieces = text.split(new RegExp(`(${words.sort((a, b) => b.length - a.length).join("|")})`, "iu"));
  return pieces.map((piece, n) => (n % 2 ? el("mark", {}, piece) : piece));
}
