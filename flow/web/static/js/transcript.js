// All the text of a source, beside it: a page's lines, or a video's, following playback.

import { request, sourceAddress } from "./api.js";
import { el, setCurrent } from "./dom.js";
import { clock, visible } from "./format.js";
import { button } from "./widgets.js";

const WINDOW = 400; // lines in the page at once: a day of television has a hundred thousand
const DOUBTFUL = 0.7;

export class Transcript {
  /** `onPick` is given the line that is clicked. */
  constructor(sourceId, onPick, signal) {
    Object.assign(this, { onPick, lines: null, rows: new Map(), page: 0, time: null, first: 0 });
    this.list = el("ol", { class: "transcript", tabindex: 0, "aria-label": "All its text" });
    this.element = el("div", {}, el("h3", {}, "Text"), this.list);
    this.say("Loading…");
    this.load(sourceId, signal);
  }

  say(text) {
    this.list.replaceChildren(el("li", { class: "muted" }, text));
  }

  async load(sourceId, signal) {
    try {
      const text = await (await request(sourceAddress(sourceId, "/text"), { signal })).text();
      this.lines = text.split("\n").filter(Boolean).map((row) => JSON.parse(row));
    } catch (error) {
      return signal.aborted || this.say(visible(error.message));
    }
    this.showPage(this.page);
    return this.time === null || this.showTime(this.time);
  }

  showPage(page) {
    this.page = page;
    this.onPage = this.lines?.filter((line) => line.page === page);
    if (this.onPage) this.fill(0);
    this.list.scrollTop = 0;
  }

  fill(first) {
    this.first = Math.max(first, 0);
    const lines = this.onPage.slice(this.first, this.first + WINDOW);
    this.rows = new Map(lines.map((line) => [line, this.row(line)]));
    const more = (label, by) => el("li", {}, button(label, () => this.fill(this.first + by), { class: "quiet" }));
    this.list.replaceChildren(...this.rows.values());
    if (this.first) this.list.prepend(more("Earlier", -WINDOW / 2));
    if (this.first + WINDOW < this.onPage.length) this.list.append(more("Later", WINDOW / 2));
    if (!lines.length) this.say("No text was found here.");
  }

  row(line) {
    // A drag that selects text also ends in a click.
    const onclick = (event) => {
      if (!getSelection().isCollapsed && !event.target.matches("button")) return;
      if (line.start === null) this.mark((each) => each === line);
      this.onPick(line);
    };
    return el(
      "li",
      { onclick, class: line.confidence < DOUBTFUL && "doubtful" },
      line.start !== null && el("button", { type: "button" }, clock(line.start, 0)),
      el("span", { dir: "auto" }, visible(line.text)),
    );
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
      const row = this.rows.get(this.onPage[index]);
      const isPointedAt = matchMedia("(hover: hover)").matches && this.list.matches(":hover");
      if (!isPointedAt) this.list.scrollTop = row.offsetTop - (this.list.clientHeight * 2) / 3;
    }
    this.mark((line) => line.start <= time && time < line.end);
  }
}
