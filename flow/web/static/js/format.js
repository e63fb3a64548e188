// Numbers, times and names as people read them.

const UNSEEN = /[\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069]/gu;

/** Spells out undecodable bytes and control characters, which could disguise a name. */
export function visible(text) {
  return text.replace(UNSEEN, (character) => {
    const code = character.charCodeAt(0);
    const isByte = code >= 0xdc80 && code <= 0xdcff;
    return isByte ? `\\x${(code - 0xdc00).toString(16)}` : `\\u${code.toString(16).padStart(4, "0")}`;
  });
}

export const fileName = (source) => visible(source.split("/").at(-1));

export const folderName = (source) => visible(source.slice(0, source.lastIndexOf("/") + 1));

/** 75.25 is 1:15.3, and 3600 is 1:00:00.0. */
export function clock(seconds, decimals = 1) {
  const [whole, fraction] = Math.max(seconds, 0).toFixed(decimals).split(".");
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const two = (number) => String(number).padStart(2, "0");
  const lead = hours ? `${hours}:${two(minutes)}` : minutes;
  return `${lead}:${two(whole % 60)}${fraction ? `.${fraction}` : ""}`;
}

export const isVideo = (hit) => hit.start !== null;

/** Where in its source a hit is: a time range, a later page, or nothing. */
export function place(hit) {
  if (isVideo(hit)) return `${clock(hit.start)}–${clock(hit.end)}`;
  return hit.page ? `page ${hit.page + 1}` : "";
}

export const when = (iso) =>
  new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

const DATE_ORIGINS = {
  exif: "from its EXIF",
  xmp: "from its XMP",
  iptc: "from its IPTC",
  container: "from its metadata",
  sidecar: "from a file beside it",
  catalogue: "from the catalogue",
  name: "from its name",
  modified: "when it was last modified",
};

/** A year, a month or a day as it is written, without moving it to the reader's time zone. */
export function day(iso) {
  const [year, month, date] = iso.slice(0, 10).split("-").map(Number);
  const parts = { year: "numeric", month: month && "short", day: date && "numeric", timeZone: "UTC" };
  return new Date(Date.UTC(year, (month || 1) - 1, date || 1)).toLocaleDateString(undefined, parts);
}

/** A source's date, and what that was taken from. */
export const dateOf = ({ date, date_from }) => [`${day(date)} ${date.slice(11, 16)}`, DATE_ORIGINS[date_from]];

export const number = (value) => value.toLocaleString("en");

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

export function bytes(value) {
  const power = Math.min(Math.floor(Math.log10(Math.max(value, 1)) / 3), 4);
  return `${(value / 1000 ** power).toFixed(power ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}
