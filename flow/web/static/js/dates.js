// Years, months and days: as people type them, and as the stretches of time that they name.

const MONTHS = "january february march april may june july august september october november december".split(" ");

/** The first day of a year, a month or a day. */
export const firstDay = (period) => period + "0000-01-01".slice(period.length);

/** A day that sorts after all others of the period, though a short month does not have it. */
export const lastDay = (period) => period + "0000-12-31".slice(period.length);

/** Puts the words of a date in the order year, month, day. Returns null if that order is unclear. */
function inOrder(words) {
  if (/^\d{4}$/.test(words[0])) return words;
  const [year, second, first] = [...words].reverse();
  if (words.length < 3) return [year, second].filter(Boolean);
  const isDay = (word, other) => word > 12 || Number.isNaN(Number(other)) || Number(word) === Number(other);
  if (isDay(first, second)) return [year, second, first];
  return isDay(second, first) ? [year, first, second] : null;
}

/** Reads 2019-7, 06/2019, 15.6.2019 or June 2019 as ISO 8601. Returns null if the text is no date. */
export function parseDate(text) {
  const words = text.normalize("NFKC").toLowerCase().split(/[\s,./-]+/).filter(Boolean);
  if (!words.length) return "";
  const [year, ...rest] = (words.length <= 3 && inOrder(words)) || [];
  if (!/^[1-9]\d{3}$/.test(year)) return null;
  if (rest[0]?.length >= 3) rest[0] = String(1 + MONTHS.findIndex((name) => name.startsWith(rest[0])));
  if (!rest.every((word) => /^\d\d?$/.test(word))) return null;
  const iso = [year, ...rest.map((word) => word.padStart(2, "0"))].join("-");
  return new Date(firstDay(iso)).toJSON()?.startsWith(iso) ? iso : null;
}

/** The part of a period that lies within the dates which are already chosen. */
export function within(period, { since, until }) {
  return {
    since: since && firstDay(since) > firstDay(period) ? since : period,
    until: until && lastDay(until) < lastDay(period) ? until : period,
  };
}
