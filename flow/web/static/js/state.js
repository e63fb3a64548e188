// What the page shows is all in its address, so that it can be shared, reloaded and gone back to.

import { address } from "./api.js";

const WITHIN_HIT = { match: "", file_page: "" }; // another match in the open hit's file, and a page of it
const DEFAULTS = {
  ...{ view: "search", q: "", min: "", source: "", since: "", until: "", sort: "", group: "", page: "1" },
  ...{ kind: "", not_kind: "", region: "", min_height: "", where: "", collapse: "" },
  ...{ files: "", list: "1", hit: "" }, // the archive's filter and page, and what the viewer shows
  ...WITHIN_HIT,
};
const listeners = [];
let isDraft = false; // whether the present step holds typing that has not ended

export function current() {
  const given = new URLSearchParams(location.search);
  const entries = Object.entries(DEFAULTS).map(([key, value]) => [key, given.get(key) ?? value]);
  const state = Object.fromEntries(entries);
  const view = state.view === "archive" ? "archive" : "search";
  const [page, list] = [state.page, state.list].map((it) => Math.max(Number.parseInt(it, 10) || 1, 1));
  return { ...state, where: given.getAll("where").join("\n"), view, page, list };
}

export function linkTo(changes) {
  const state = Object.entries({ ...current(), ...("hit" in changes && WITHIN_HIT), ...changes });
  const unusual = state.filter(([key, value]) => String(value) !== DEFAULTS[key]);
  return address(location.pathname, Object.fromEntries(unusual));
}

function announce() {
  for (const listener of listeners) listener(current());
}

/** Changes the state in place, without a step for Back to undo. */
export function amend(changes) {
  history.replaceState(history.state, "", linkTo(changes));
  announce();
}

/** Changes the state as a step that Back undoes. `note` is kept as the step's history.state. */
export function go(changes, note = null) {
  endDraft();
  if (linkTo(changes) !== linkTo({})) history.pushState(note, "", linkTo(changes));
  announce();
}

/** Changes the state as somebody types. All changes until `endDraft` are one step. */
export function redraft(changes) {
  (isDraft ? amend : go)(changes);
  isDraft = true;
}

export function endDraft() {
  isDraft = false;
}

export function subscribe(listener) {
  listeners.push(listener);
}

/** Names a hit in an address. Ids will not do: they change when a store is compacted. */
export function hitKey(hit) {
  let hash = 0;
  for (const character of hit.source) hash = (Math.imul(hash, 31) + character.codePointAt(0)) >>> 0;
  if (!hit.polygon) return hash.toString(36);
  const where = [hit.start === null ? hit.page : hit.start.toFixed(2), ...hit.polygon[0].map(Math.round)];
  return [hash.toString(36), ...where].join("_");
}

addEventListener("popstate", endDraft);
addEventListener("popstate", announce);
