// A word's hits over time. A click on a bar narrows the search to it, and shows it in finer bars.

import { address, getJson, latestOnly, pause } from "./api.js";
import { firstDay, lastDay, within } from "./dates.js";
import { byId, el } from "./dom.js";
import { count, day, number } from "./format.js";
import { button } from "./widgets.js";

const [YEAR, MONTH, DAY] = [4, 7, 10]; // how much of an ISO date names each
const UNITS = { [YEAR]: "year", [MONTH]: "month", [DAY]: "day" };
const MOST_MONTHS = 36;
const MOST_DAYS = 62;
const WAIT_MILLISECONDS = 200; // it needs every hit, so it waits for the typing to end
const chart = byId("chart");
const nextSignal = latestOnly();
let asked = null; // what the chart on show, or on its way, answers

/** The years, months or days from one date to another; no more than `most` of them. */
function periods(first, last, unit, most = Infinity) {
  const found = [];
  const moment = new Date(firstDay(first.slice(0, unit)));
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
  const [first, last] = since && since === until ? [firstDay(since), lastDay(until)] : [dates[0], dates.at(-1)];
  const fits = (unit, most) => periods(first, last, unit, most + 1).length <= most;
  const unit = fits(DAY, MOST_DAYS) ? DAY : fits(MONTH, MOST_MONTHS) ? MONTH : YEAR;
  const hits = new Map(periods(first, last, unit).map((name) => [name, 0]));
  for (const date of dates) hits.set(date.slice(0, unit), hits.get(date.slice(0, unit)) + days[date]);
  return [...hits];
}

/** A period's own name, such as "Jun", and that of the period which holds it, such as "2019". */
function names(period) {
  const month = new Date(firstDay(period)).toLocaleDateString(undefined, { month: "short", timeZone: "UTC" });
  if (period.length === DAY) return [Number(period.slice(-2)), month];
  return period.length === MONTH ? [month, period.slice(0, YEAR)] : [period, ""];
}

function drawBars(shown, narrow) {
  const most = Math.max(...shown.map(([, hits]) => hits));
  let named = "";
  return shown.map(([period, hits]) => {
    const [own, larger] = names(period);
    const isFirst = hits > 0 && larger !== named;
    if (isFirst) named = larger;
    const fill = el("span", { class: "fill" });
    fill.style.setProperty("--share", hits / most);
    const parts = [
      hits > 0 && el("span", { class: "amount" }, hits.toLocaleString("en", { notation: "compact" })),
      fill,
      el("span", { class: "tick" }, el("span", {}, own), el("b", {}, isFirst && larger)),
    ];
    const label = `${day(period)}: ${count(hits, "hit")}`;
    return button(parts, () => narrow(period), { class: "bar", title: label, "aria-label": label, disabled: !hits });
  });
}

/** `answer` is that of /api/search/dates. Returns the caption and the bars. */
function describe({ days, undated, whole }, search, setDates) {
  if (!Object.keys(days).length) return ["None of these hits has a date."];
  const shown = bars(days, search);
  const unit = UNITS[shown[0][0].length];
  const notes = [
    unit === "day" ? `Hits by day, from ${day(shown[0][0])}` : `Hits by ${unit}`,
    undated > 0 && `${number(undated)} without a date`,
    !whole && "best hits only",
  ];
  const drawn = drawBars(shown, (period) => setDates(within(period, search)));
  return [notes.filter(Boolean).join(" · "), el("div", { class: `bars ${unit}` }, drawn)];
}

export function hideChart() {
  nextSignal();
  asked = null;
  chart.hidden = true;
}

/**
 * Shows the chart of a search, given the page of hits that it `found` in the store's `commit`.
 * Its room is taken or given up at once, so that the hits do not move when the bars arrive.
 */
export async function showChart(search, commit, { hits, total }, setDates) {
  const isNarrowed = Boolean(search.since || search.until);
  const days = new Set(hits.filter((hit) => hit.date).map((hit) => hit.date.slice(0, DAY)));
  if (!isNarrowed && total <= hits.length && days.size < 2) return hideChart();
  const url = address("api/search/dates", { ...search, sort: "" });
  if (asked === url + commit) return;
  asked = url + commit;
  const signal = nextSignal();
  const all = isNarrowed && button("All dates", () => setDates({ since: "", until: "" }), { class: "quiet" });
  const draw = (caption, ...drawn) =>
    chart.replaceChildren(el("figcaption", {}, el("span", { class: "muted clipped", title: caption }, caption), all), ...drawn);
  chart.hidden = false;
  draw("Counting by date…");
  try {
    await pause(WAIT_MILLISECONDS);
    draw(...describe(await getJson(url, signal), search, setDates));
    const { scrollWidth, clientWidth } = chart.lastChild;
    if (scrollWidth > clientWidth) chart.querySelector(".muted").append(" · scroll →");
  } catch (error) {
    if (signal.aborted) return;
    asked = null;
    draw(`The chart did not load. ${error.message}`);
  }
}
