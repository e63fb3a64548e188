// The grid of hits: a card for each, in one list or in a list for each video.

import { el, onPlainClick } from "./dom.js";
import { count, day, fileName, isVideo, place, visible } from "./format.js";
import { bounds, outline, showPicture } from "./frame.js";
import { go, hitKey, linkTo } from "./state.js";

const THUMBNAIL_SIZE = 640;

// The cards on show. One that stays through a change of filter keeps its picture.
let cards = new Map();

function makeCard(hit, isDoubtful) {
  const loading = new AbortController();
  const frame = el("div", { class: "frame" });
  showPicture(frame, hit, {
    parameters: { size: THUMBNAIL_SIZE, around: bounds(hit.polygon).join(",") },
    outlines: [outline(hit)],
    alt: "",
    brief: true,
    signal: loading.signal,
  });
  const copies = hit.copies.length > 0 && `and in ${count(hit.copies.length, "other file")}`;
  const notes = visible([hit.kind, copies, ...Object.values(hit.fields)].filter(Boolean).join(" · "));
  const open = () => go({ hit: hitKey(hit) }, "opened");
  const link = el(
    "a",
    { class: "card", "data-hit": hitKey(hit), onclick: onPlainClick(open) },
    el("div", { class: "card-picture" }, frame, place(hit) && el("span", { class: "badge" }, place(hit))),
    el(
      "div",
      { class: "card-head" },
      el("span", { class: "card-text clipped", dir: "auto", title: hit.text }, visible(hit.text)),
      el("span", { class: "score" }, isDoubtful && "doubtful ", el("span", { class: "unseen" }, "score "), hit.score.toFixed(2)),
    ),
    el(
      "div",
      { class: "card-facts" },
      el("span", { class: "clipped", title: visible(hit.source) }, fileName(hit.source)),
      hit.date && el("time", { datetime: hit.date }, day(hit.date)),
    ),
    notes && el("div", { class: "card-fields clipped", dir: "auto", title: notes }, notes),
  );
  return { link, loading };
}

/** [title, hits] for each video, in time order, and for all the stills; best group first. */
function groups(hits) {
  const members = new Map();
  for (const hit of hits) {
    const key = isVideo(hit) ? hit.source : "";
    members.set(key, [...(members.get(key) ?? []), hit]);
  }
  return [...members].map(([source, group]) =>
    source ? [fileName(source), group.sort((a, b) => a.start - b.start)] : ["Pictures", group],
  );
}

/** Shows the hits in `container`, and returns them in the order shown. */
export function showGrid(container, hits, isGrouped, areDoubtful = false) {
  const previous = cards;
  cards = new Map();
  const item = (hit) => {
    const key = JSON.stringify([hit, areDoubtful]);
    const kept = previous.get(key);
    previous.delete(key);
    const card = kept && !kept.link.querySelector(".frame > p") ? kept : makeCard(hit, areDoubtful);
    card.link.href = linkTo({ hit: hitKey(hit) });
    cards.set(key, card);
    return el("li", {}, card.link);
  };
  const heading = (title, size) =>
    el(
      "h2",
      { class: "group-title" },
      el("span", { class: "clipped" }, title),
      el("span", { class: "muted" }, count(size, "hit")),
    );
  const sections = isGrouped ? groups(hits) : [["", hits]];
  const focused = document.activeElement;
  container.replaceChildren();
  for (const [title, group] of sections) {
    if (title) container.append(heading(title, group.length));
    container.append(el("ul", { class: "grid" }, group.map(item)));
  }
  if (container.contains(focused)) focused.focus({ preventScroll: true });
  for (const { loading } of previous.values()) loading.abort();
  return sections.flatMap(([, group]) => group);
}
