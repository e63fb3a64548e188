// The media side of the viewer, for a still and for a video. Each has an element, a transcript,
// show(hit), onKey(key), and the source's `hits`, which are all there once it is `ready`.
// A source that is opened without a query is a hit with no polygon.

import { address, getJson, latestOnly, sourceAddress } from "./api.js";
import { el, setDisabled } from "./dom.js";
import { fileName, number, visible } from "./format.js";
import { bounds, outline, outlineAt, showPicture } from "./frame.js";
import { Player } from "./player.js";
import { hitKey } from "./state.js";
import { Stepper } from "./stepper.js";
import { Timeline } from "./timeline.js";
import { Transcript } from "./transcript.js";
import { button } from "./widgets.js";

const STILL_SIZE = 2048;

/** The page of results holds only some of a source's matches. `search` is what found the hit. */
async function allMatches(hit, search, signal) {
  if (!hit.polygon) return [];
  const own = { ...search, source: "", sort: "", source_id: hit.source_id, every: true, limit: 0, count: false };
  const { hits } = await getJson(address("api/search", own), signal);
  return hits.length ? hits : [hit];
}

const detailsOf = (hit, signal) => getJson(sourceAddress(hit.source_id), signal).catch(() => ({}));

export class StillScreen {
  constructor(hit, search, { onPick, onTurn }, signal) {
    Object.assign(this, { hit, onPick, onTurn, hits: hit.polygon ? [hit] : [], pages: 1, nextSignal: latestOnly() });
    this.frame = el("div", { class: "frame" });
    this.zoom = button("", () => this.draw({ isClose: !this.isClose }), { hidden: true });
    this.back = button("‹", () => this.turnTo(this.page - 1), { "aria-label": "Previous page" });
    this.forward = button("›", () => this.turnTo(this.page + 1), { "aria-label": "Next page" });
    this.number = el("input", { type: "number", min: 1, "aria-label": "Page" });
    this.number.addEventListener("change", () => this.turnTo(Math.round(this.number.value) - 1));
    this.length = el("span", { class: "muted" });
    this.pager = el("span", { class: "pages", hidden: true }, this.back, this.number, this.length, this.forward);
    this.another = button("", () => this.nextMatch(), { hidden: true });
    const controls = el("div", { class: "controls" }, this.pager, this.zoom, this.another);
    this.element = el("div", {}, this.frame, controls);
    this.transcript = new Transcript(hit.source_id, (line) => this.draw({ marked: line }), signal);
    signal.addEventListener("abort", this.nextSignal);
    this.ready = this.learn(search, signal);
  }

  async learn(search, signal) {
    const matches = allMatches(this.hit, search, signal).catch(() => this.hits);
    const [{ pages }, hits] = await Promise.all([detailsOf(this.hit, signal), matches]);
    if (signal.aborted) return;
    this.pages = pages ?? 1;
    this.hits = hits.sort((a, b) => a.page - b.page || a.polygon[0][1] - b.polygon[0][1]);
    if (this.page === undefined) return; // nothing is on show yet
    if (hits.length > 1) this.draw();
    else this.showControls();
  }

  show(hit) {
    this.hit = hit;
    this.transcript.showHit(hit);
    this.draw({ page: hit.page, marked: hit.polygon && hit, isClose: this.isClose && Boolean(hit.polygon) });
  }

  turnTo(wanted) {
    const page = Math.min(Math.max(wanted || 0, 0), this.pages - 1);
    if (page === this.page) return this.showControls();
    const hit = this.hits.find((each) => each.page === page);
    if (hit) return this.onPick(hit);
    this.transcript.showPage(page);
    this.onTurn(page);
    return this.draw({ page, marked: null, isClose: false });
  }

  position() {
    return this.hits.findIndex((hit) => hitKey(hit) === hitKey(this.hit));
  }

  nextMatch() {
    this.onPick(this.hits[(this.position() + 1) % this.hits.length]);
  }

  onKey(key) {
    const by = { PageUp: -1, PageDown: 1 }[key];
    if (by && this.pages > 1) this.turnTo(this.page + by);
    return by && this.pages > 1;
  }

  /** `marked` is the match, or the line of the transcript, that is outlined in full. */
  draw(changes = {}) {
    const { page, marked, isClose } = Object.assign(this, changes);
    const isMarked = (hit) => marked?.source_id && hitKey(marked) === hitKey(hit);
    const others = this.hits.filter((hit) => hit.page === page && !isMarked(hit));
    this.showControls();
    showPicture(this.frame, this.hit, {
      parameters: { page, size: STILL_SIZE, ...(isClose && { around: bounds(marked.polygon), close: true }) },
      outlines: [...others.map((hit) => outline(hit, "other")), marked && outline(marked)],
      alt: `${fileName(this.hit.source)}${page ? `, page ${page + 1}` : ""}`,
      signal: this.nextSignal(),
    });
  }

  showControls() {
    this.zoom.hidden = !this.marked;
    this.zoom.textContent = this.isClose ? "Zoom out" : "Zoom in";
    this.pager.hidden = this.pages < 2;
    Object.assign(this.number, { value: this.page + 1, max: this.pages });
    this.length.textContent = `of ${number(this.pages)}`;
    setDisabled(this.back, this.page === 0);
    setDisabled(this.forward, this.page === this.pages - 1);
    this.another.hidden = this.hits.length < 2;
    this.another.textContent = `Next match (${Math.max(this.position(), 0) + 1} of ${this.hits.length})`;
  }
}

export class VideoScreen {
  constructor(hit, search, { onPick }, signal) {
    this.hit = hit;
    this.hits = hit.polygon ? [hit] : [];
    const seek = (time) => this.player.goTo(time);
    this.timeline = new Timeline({ onSeek: seek, onPick });
    this.timeline.showHits(this.hits);
    this.transcript = new Transcript(hit.source_id, (line) => seek(line.start + 0.01), signal);
    const hooks = {
      details: detailsOf(hit, signal),
      onTime: (time) => [this.timeline, this.transcript].forEach((part) => part.showTime(time)),
      outlinesAt: (time) => this.hits.flatMap((each) => outlineAt(each, time)),
      signal,
    };
    this.player = this.newPlayer(hooks);
    this.element = el("div", {}, this.player.element, this.timeline.element);
    this.ready = this.markAll(search, hooks);
  }

  show(hit, time) {
    this.hit = hit;
    this.timeline.select(hit);
    this.transcript.showHit(hit);
    this.player.show(hit, time);
  }

  onKey(key) {
    if (key === " ") this.player.toggle();
    return key === " ";
  }

  /** A player that gives way to single frames if it fails, with a button that brings it back. */
  newPlayer(hooks) {
    const onUnplayable = (reason) => {
      if (this.player !== player || hooks.signal.aborted) return;
      const onRetry = () => {
        this.replacePlayer(this.newPlayer(hooks));
        this.player.toggle(); // it was paused on the frame
      };
      this.replacePlayer(new Stepper(this.hit, { ...hooks, reason, onRetry }));
    };
    const player = new Player(this.hit, { ...hooks, onUnplayable });
    return player;
  }

  /** The new one goes on from where the old one was, or shows the hit if that had not played yet. */
  replacePlayer(player) {
    const old = this.player;
    old.stop();
    old.element.replaceWith(player.element);
    this.player = player;
    player.show(this.hit, old.hasMoved ? old.time : undefined);
  }

  async markAll(search, { details, signal }) {
    try {
      const [hits, { duration }] = await Promise.all([allMatches(this.hit, search, signal), details]);
      this.hits = hits;
      this.timeline.showHits(hits, duration);
      this.timeline.select(this.hit);
    } catch (error) {
      this.timeline.legend.textContent = `Other hits are not marked. ${visible(error.message)}`;
    }
  }
}
