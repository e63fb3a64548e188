// The media side of the viewer, for a still and for a video. Each has an element and show(hit).

import { address, getJson, latestOnly, sourceAddress } from "./api.js";
import { el } from "./dom.js";
import { fileName } from "./format.js";
import { bounds, outline, outlineAt, showPicture } from "./frame.js";
import { Player, Stepper } from "./player.js";
import { hitKey } from "./state.js";
import { Timeline } from "./timeline.js";
import { button } from "./widgets.js";

const STILL_SIZE = 2048;

/** Every hit of a search in one source. The page of results may hold only some of them. */
function allHits(id, search, signal) {
  const only = { source: "", source_id: id, limit: 0, every: true, count: false };
  return getJson(address("api/search", { ...search, ...only }), signal);
}

export class StillScreen {
  /** `search` holds the parameters of the search that found `hit`. */
  constructor(hit, search, onPick, signal) {
    Object.assign(this, { onPick, hits: [], nextSignal: latestOnly() });
    this.frame = el("div", { class: "frame" });
    this.zoom = button("", () => this.show(this.hit, !this.isClose));
    this.position = el("span", { class: "muted", role: "status" });
    this.steps = [button("Previous match", () => this.step(-1)), button("Next match", () => this.step(1))];
    this.controls = el("div", { class: "controls" }, this.zoom);
    this.element = el("div", {}, this.frame, this.controls);
    signal.addEventListener("abort", this.nextSignal);
    this.findAll(hit.source_id, search, signal);
  }

  show(hit, isClose = false) {
    Object.assign(this, { hit, isClose });
    this.zoom.textContent = isClose ? "Show the whole picture" : "Zoom to the match";
    this.index = this.hits.findIndex((each) => hitKey(each) === hitKey(hit));
    this.position.textContent = `Match ${this.index + 1} of ${this.hits.length} in this file`;
    const others = this.hits.filter((each, n) => n !== this.index && each.page === hit.page).map(outline);
    for (const shape of others) shape.classList.add("elsewhen");
    showPicture(this.frame, hit, {
      parameters: { size: STILL_SIZE, ...(isClose && { around: bounds(hit.polygon), close: true }) },
      outlines: [...others, outline(hit)],
      alt: `${fileName(hit.source)}, with the match outlined`,
      signal: this.nextSignal(),
    });
  }

  step(by) {
    this.onPick(this.hits.at((this.index + by) % this.hits.length));
  }

  async findAll(id, search, signal) {
    try {
      const { hits } = await allHits(id, search, signal);
      if (hits.length < 2) return;
      const place = ({ page, polygon: [[x, y]] }) => page * 1e12 + Math.round(y / 16) * 1e6 + x;
      this.hits = hits.sort((a, b) => place(a) - place(b));
      this.controls.append(...this.steps, this.position);
      this.show(this.hit, this.isClose);
    } catch (error) {
      this.position.textContent = `Other matches are not marked. ${error.message}`;
      this.controls.append(this.position);
    }
  }
}

export class VideoScreen {
  /** `search` holds the parameters of the search that found `hit`. */
  constructor(hit, search, onPick, signal) {
    this.hit = hit;
    this.hits = [hit];
    this.timeline = new Timeline({ onSeek: (time) => this.player.seek(time), onPick });
    this.timeline.showHits(this.hits);
    const hooks = {
      onTime: (time) => this.timeline.showTime(time),
      outlinesAt: (time) => this.hits.flatMap((each) => outlineAt(each, time)),
      signal,
    };
    this.player = new Player(hit, { ...hooks, onUnplayable: () => this.stepInstead(hooks) });
    this.element = el("div", {}, this.player.element, this.timeline.element);
    this.markAll(search, signal);
  }

  show(hit) {
    this.hit = hit;
    this.timeline.select(hit);
    this.player.show(hit);
  }

  stepInstead(hooks) {
    const failed = this.player;
    if (failed instanceof Stepper) return;
    failed.stop();
    this.player = new Stepper(this.hit, hooks);
    failed.element.replaceWith(this.player.element);
    this.player.show(this.hit);
  }

  async markAll(search, signal) {
    const id = this.hit.source_id;
    try {
      const [{ hits }, { duration }] = await Promise.all([
        allHits(id, search, signal),
        getJson(sourceAddress(id), signal),
      ]);
      if (hits.length) this.hits = hits;
      this.timeline.showHits(this.hits, duration);
      this.timeline.select(this.hit);
    } catch (error) {
      this.timeline.legend.textContent = `Other hits are not marked. ${error.message}`;
    }
  }
}
