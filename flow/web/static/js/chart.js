// A word's hits over time. A click on a bar narrows the search to it, and shows it in finer bars.

import { el } from "./dom.js";
import { count, day, number } from "./format.js";
import { button } from "./widgets.js";

const [YEAR, MONTH, DAY] = [4, 7, 10]; // how much of an ISO date names each
const MOST_MONTHS = 36;
const MOST_DAYS = 62;
const MOST_LABELS = 6;

/** The years, months or days from one date to another; no more than `most` of them. */
function periods(first, last, unit, most = Infinity) {
  const found = [];
  const moment = new Date(`${first.slice(0, unit)}${"0000-01-01".slice(unit)}T00:00Z`);
  for (let name = first.slice(0, unit); name <= last.slice(0, unit) && found.length < most; ) {
    found.push(name);
    if (unit === DAY) moment.setUTCDate(moment.getUTCDate() + 1);
    else moment.setUTCMonth(moment.getUTCMonth() + (unit === YEAR ? 12 : 1));
    name = moment.toISOString().slice(0, unit);
  }
  return found;
}

/** The finest bars that fit. A chosen year or month is shown whole, with its empty stretches. */
function bars(days, { since, until }) {
  const dates = Object.keys(days).sort();
  const isPeriod = since && since === until;
  const first = isPeriod ? since + "0000-01-01".slice(since.length) : dates[0];
  const last = isPeriod ? until + "0000-12-31".slice(until.length) : dates.at(-1);
  const fits = (unit, most) => periods(first, last, unit, most + 1).length <= most;
  const unit = fits(DAY, MOST_DAYS) ? DAY : fits(MONTH, MOST_MONTHS) ? MONTH : YEAR;
  const hits = new Map(periods(first, last, unit).map((name) => [name, 0]));
  for (const date of dates) hits.set(date.slice(0, unit), hits.get(date.slice(0, unit)) + days[date]);
  return [...hits];
}

function bar([name, hits], most, narrow) {
  const label = `${day(name)}: ${count(hits, "hit")}`;
  const fill = el("span", { class: "fill" });
  fill.style.height = `${(100 * hits) / most}%`;
  return button(fill, () => narrow(name), { class: "bar", title: label, "aria-label": label, disabled: !hits });
}

/** `answer` is that of /api/search/dates, and `narrow` takes a year, a month, a day or "". */
export function showChart(container, answer, state, narrow) {
  const dates = Object.keys(answer?.days ?? {});
  const isNarrowed = Boolean(state.since || state.until);
  container.hidden = dates.length < (isNarrowed ? 1 : 2);
  if (container.hidden) return;
  const shown = bars(answer.days, state);
  const most = Math.max(...shown.map(([, hits]) => hits));
  const every = Math.ceil(shown.length / (container.clientWidth < 600 ? MOST_LABELS / 2 : MOST_LABELS * 2));
  const unit = { [YEAR]: "year", [MONTH]: "month", [DAY]: "day" }[shown[0][0].length];
  const notes = [`Hits by ${unit}`, `most: ${number(most)}`];
  if (answer.undated) notes.push(`${number(answer.undated)} without a date`);
  if (!answer.whole) notes.push("best hits only");
  const tick = ([name], index) => el("span", {}, index % every === 0 && el("span", {}, day(name)));
  container.replaceChildren(
    el(
      "figcaption",
      {},
      el("span", { class: "muted" }, notes.join(" · ")),
      isNarrowed && button("All dates", () => narrow(""), { class: "quiet" }),
    ),
    el("div", { class: "bars" }, shown.map((each) => bar(each, most, narrow))),
    el("div", { class: "ticks", "aria-hidden": "true" }, shown.map(tick)),
  );
}
