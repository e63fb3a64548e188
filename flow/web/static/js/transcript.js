// All the text of a source, beside it: a page's lines, or a video's, following playback.

import { request, sourceAddress } from "./api.js";
import { el, setCurrent } from "./dom.js";
import { clock, visible } from "./format.js";
import { linesOf, withMarks } from "./matching.js";
import { button, copyButton } from "./widgets.js";

const WINDOW = 400; // lines in the page at once: a day of television has a hundred thousand
const DOUBTFUL = 0.7;

const isClock = (line) => line.kind === "clock";

const apart = (a, b) => Math.hypot(...a.polygon[0].map((it, axis) => it - b.polygon[0][axis]));

export class Transcript {
  /** `onPick` is given the line that is clicked. */
  constructor(sourceId, onPick, signal) {
    Object.assign(this, { onPick, lines: null, rows: new Map(), page: 0, time: null, first: 0, matched: [] });
    this.list = el("ol", { class: "transcript", tabindex: 0, "aria-label": "All its text" });
    const all = el("input", { type: "checkbox", onchange: () => this.load(sourceId, !all.checked, signal) });
    this.copy = copyButton(() => this.onPage.map((line) => `${visible(line.text)}\n`).join(""), { hidden: true });
    const title = el("div", { class: "text-title" }, el("h3", {}, "Text"), el("label", {}, all, "Doubtful too"), this.copy);
    this.element = el("div", {}, title, this.list);
    this.say("Loading…");
    this.load(sourceId, true, signal);
  }

  say(text) {
    this.list.replaceChildren(el("li", { class: "muted" }, text));
  }

  async load(sourceId, clean, signal) {
    const rows = async (parameters) => {
      const text = await (await request(sourceAddress(sourceId, "/text", parameters), { signal })).text();
      return text.split("\n").filter(Boolean).map((row) => JSON.parse(row));
    };
    this.clean = clean;
    try {
      const lines = await rows({ clean });
      // A clock is one row, which shows the reading of the moment.
      const ticks = clean && lines.some(isClock) ? await rows({ kind: "clock" }) : [];
      if (clean !== this.clean) return null;
      Object.assign(this, { lines, ticks });
    } catch (error) {
      return signal.aborted || this.say(visible(error.message));
    }
    this.showPage(this.page);
    return this.time === null || this.showTime(this.time);
  }

  showHit(hit) {
    this.hit = hit.polygon && hit;
    this.showPage(hit.page);
  }

  showPage(page) {
    Object.assign(this, { page, latest: null, onPage: this.lines?.filter((line) => line.page === page) });
    if (!this.onPage) return;
    this.matched = this.hit?.page === page ? this.match(this.hit) : [];
    this.copy.hidden = !this.onPage.length;
    const index = this.onPage.indexOf(this.matched[0]);
    this.fill(index - WINDOW / 2);
    if (index < 0) this.list.scrollTop = 0;
    else this.scrollTo(this.onPage[index]);
  }

  /** The lines of a hit. If the text leaves them out as doubtful, the hit is given a row of its own. */
  match(hit) {
    const found = linesOf(hit, this.onPage);
    if (found.length) return found;
    const line = { ...hit, kind: null, confidence: 0 };
    this.onPage.splice(this.onPage.findLastIndex((each) => each.start <= hit.start) + 1, 0, line);
    return [line];
  }

  scrollTo(line) {
    const row = this.rows.get(line);
    row.style.position = "static"; // a pinned row would give the place where it is stuck
    this.list.scrollTop = row.offsetTop - this.list.clientHeight / 2;
    row.style.position = "";
  }

  /** Lists a window of the lines, and the matched ones wherever they are. */
  fill(first) {
    this.first = Math.max(first, 0);
    const lines = this.onPage.filter((line, n) => (n >= this.first && n < this.first + WINDOW) || this.matched.includes(line));
    this.rows = new Map(lines.map((line) => [line, this.row(line)]));
    const more = (label, by) => el("li", {}, button(label, () => this.fill(this.first + by), { class: "quiet" }));
    this.list.replaceChildren(...this.rows.values());
    if (this.first) this.list.prepend(more("Earlier", -WINDOW / 2));
    if (this.first + WINDOW < this.onPage.length) this.list.append(more("Later", WINDOW / 2));
    if (!lines.length) this.say(this.clean ? "No clear text was found here." : "No text was found here.");
    const pinned = this.rows.get(this.matched[0]);
    pinned?.classList.add("pinned");
    const word = pinned?.querySelector("mark"); // a ticker's row is long, and scrolls by itself
    if (word) pinned.scrollTop = word.offsetTop - pinned.clientHeight / 3;
  }

  row(line) {
    // A drag that selects text also ends in a click.
    const onclick = (event) => {
      if (!getSelection().isCollapsed && !event.target.matches("button")) return;
      if (line.start === null) this.mark((each) => each === line);
      this.onPick(line);
    };
    const [isMatched, text] = [this.matched.includes(line), visible(this.textOf(line))];
    return el(
      "li",
      { onclick, class: [line.confidence < DOUBTFUL && "doubtful", isMatched && "matched"].filter(Boolean).join(" ") },
      line.start !== null && el("button", { type: "button" }, clock(line.start, 0)),
      el("span", { dir: "auto" }, isMatched ? withMarks(text, this.hit.query) : text),
    );
  }

  /** A clock's reading at the time on show; while it is not on screen, dashes for its digits. */
  textOf(line) {
    if (!isClock(line) || !this.clean) return line.text;
    const shows = (it) => it.start <= this.time && this.time < it.end;
    const [reading] = shows(line) ? this.ticks.filter(shows).sort((a, b) => apart(a, line) - apart(b, line)) : [];
    const isOwn = reading && apart(reading, line) < Math.abs(line.polygon[1][0] - line.polygon[0][0]) / 2;
    return isOwn ? reading.text : line.text.replace(/\p{Nd}/gu, "–");
  }

  mark(isCurrent) {
    for (const [line, row] of this.rows) {
      if (isCurrent(line) !== row.hasAttribute("aria-current")) setCurrent(row, isCurrent(line) && "true");
    }
  }

  /** Marks what is on screen, and keeps the latest line in view unless the text is being read. */
  showTime(time) {
    this.time = time;
    if (!this.onPage?.length) return;
    const index = Math.max(this.onPage.findLastIndex((line) => line.start <= time), 0);
    const isInUse = !getSelection().isCollapsed && this.list.contains(getSelection().anchorNode);
    if (index !== this.latest && !isInUse) {
      this.latest = index;
      if (!this.rows.has(this.onPage[index])) this.fill(index - WINDOW / 2);
      const isPointedAt = matchMedia("(hover: hover)").matches && this.list.matches(":hover");
      if (!isPointedAt) this.scrollTo(this.onPage[index]);
    }
    for (const [line, { lastChild: span }] of this.rows) {
      if (isClock(line) && span.textContent !== visible(this.textOf(line))) span.textContent = visible(this.textOf(line));
    }
    this.mark((line) => line.start <= time && time < line.end);
  }
}
