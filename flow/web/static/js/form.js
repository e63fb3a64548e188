// The search form. It shows what the address holds, and writes each change to the address.

import { parseDate } from "./dates.js";
import { byId, onTyping } from "./dom.js";
import { visible } from "./format.js";
import { fillNarrowing, readNarrowing, startNarrowing } from "./narrowing.js";
import { current, endDraft, redraft } from "./state.js";

const DATE_MILLISECONDS = 700; // half a date is no date, so it gets a longer pause than a query
const [query, threshold, source, group, newest] = ["query", "threshold", "source", "group", "newest"].map(byId);
const dates = ["since", "until"].map(byId);
let usualScore = 0;

export const lowestScore = () => threshold.valueAsNumber;

function showScore() {
  byId("threshold-value").textContent = lowestScore().toFixed(2);
}

/** Takes the server's threshold, which applies while the address names none. */
export function setUsualScore(score) {
  if (score === usualScore) return;
  usualScore = score;
  threshold.value = current().min || score;
  showScore();
}

export function fillForm() {
  const state = current();
  for (const input of [source, ...dates]) input.value = state[input.id];
  query.value = state.q;
  newest.checked = state.sort === "date";
  group.checked = Boolean(state.group);
  threshold.value = state.min || usualScore;
  showScore();
  showWrongDates([]);
  fillNarrowing(state);
}

function showWrongDates(inputs) {
  for (const input of dates) input.setAttribute("aria-invalid", inputs.includes(input));
  const sentences = inputs.map((input) => `“${visible(input.value.trim())}” is not a clear date, and is not applied.`);
  byId("date-problem").hidden = !inputs.length;
  byId("date-problem").textContent = `${sentences.join(" ")} Type 2020, 2020-06 or 2020-06-15.`;
}

/** `isDone` says that the change is committed, so that the next one is a step of its own. */
function readForm(isDone, changes = {}) {
  if (current().view !== "search") return;
  const typed = { q: query.value, source: source.value, ...readNarrowing(), ...changes };
  Object.assign(typed, { group: group.checked ? "video" : "", sort: newest.checked ? "date" : "" });
  for (const input of dates) {
    typed[input.id] = parseDate(input.value) ?? "";
    if (isDone && typed[input.id]) input.value = typed[input.id];
  }
  showWrongDates(dates.filter((input) => parseDate(input.value) === null));
  const state = current();
  if (Object.entries(typed).some(([key, it]) => state[key] !== it)) redraft({ ...typed, page: 1, hit: "" });
  if (isDone) endDraft();
}

export function startForm() {
  startNarrowing(readForm);
  fillForm();
  addEventListener("popstate", fillForm);
  for (const input of [query, source]) onTyping(input, readForm);
  for (const input of dates) onTyping(input, readForm, DATE_MILLISECONDS);
  onTyping(threshold, (isDone) => readForm(isDone, { min: threshold.value }));
  threshold.addEventListener("input", showScore);
  for (const box of [group, newest]) box.addEventListener("change", () => readForm(true));
}
