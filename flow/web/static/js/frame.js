// A picture from the server, with matched words outlined on it.

import { request, sourceAddress } from "./api.js";
import { el, svg } from "./dom.js";
import { visible } from "./format.js";

export function bounds(polygon) {
  const [xs, ys] = [0, 1].map((axis) => polygon.map((point) => point[axis]));
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)].map(Math.round);
}

/** A layer for outlines, over a picture that shows this box of the source. */
export function overlay([left, top, right, bottom], ...outlines) {
  const viewBox = `${left} ${top} ${right - left} ${bottom - top}`;
  return svg("svg", { viewBox, "aria-hidden": "true" }, ...outlines);
}

export function outline(hit, kind = null) {
  const points = hit.polygon.join(" ");
  const strokes = ["halo", "outline"].map((name) => svg("polygon", { class: name, points }));
  return svg("g", { class: kind }, strokes);
}

/** A hit's outline at a time. Text may move, so away from its own frame it is only dashed. */
export function outlineAt(hit, time) {
  if (time < hit.start || time >= hit.end) return [];
  const away = Math.abs(time - hit.at);
  if (hit.kind === "ticker" && away > 0.1) return []; // other words are there by then
  const shape = outline(hit);
  shape.classList.toggle("elsewhen", away > 0.25);
  return [shape];
}

/**
 * Fills `frame` with a picture of the hit's source, or with the reason why there is none.
 * It is fetched, not linked, because a header says which part of the source it shows.
 */
export async function showPicture(frame, hit, { parameters, outlines, alt, brief, signal }) {
  const url = sourceAddress(hit.source_id, "/picture", { page: hit.page, at: hit.at, ...parameters });
  try {
    const response = await request(url, { signal, priority: "low" });
    const box = response.headers.get("Picture-Box").split(",").map(Number);
    const image = el("img", { alt, src: URL.createObjectURL(await response.blob()) });
    await image.decode().finally(() => URL.revokeObjectURL(image.src));
    if (signal.aborted) return;
    frame.style.setProperty("--shape", `${box[2] - box[0]} / ${box[3] - box[1]}`);
    frame.replaceChildren(image, overlay(box, outlines));
  } catch (error) {
    if (signal.aborted) return;
    const reason = error.status === 502 ? "The file is offline" : "No picture";
    const advice = error.status === 502 && ". Connect its disk or, if it has moved, run glyphflow relocate.";
    frame.replaceChildren(el("p", {}, brief ? reason : [visible(error.message), advice]));
  }
}
