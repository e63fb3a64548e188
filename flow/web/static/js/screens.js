// The media side of the viewer, for a still and for a video. Each has an element and show(hit).

import { address, getJson, latestOnly, sourceAddress } from "./api.js";
import { el } from "./dom.js";
import { fileName } from "./format.js";
import { bounds, outline, outlineAt, showPicture } from "./frame.js";
import { Player, Stepper } from "./player.js";
import { Timeline } from "./timeline.js";
import { button } from "./widgets.js";

const STILL_SIZE = 2048;

export class StillScreen {
  constructor(signal) {
    this.nextSignal = latestOnly();
    this.frame = el("div", { class: "frame" });
    this.zoom = button("", () => this.show(this.hit, !this.isClose));
    this.element = el("div", {}, this.frame, el("div", { class: "controls" }, this.zoom));
    signal.addEventListener("abort", this.nextSignal);
  }

  show(hit, isClose = false) {
    Object.assign(this, { hit, isClose });
    this.zoom.textContent = isClose ? "Show the whole picture" : "Zoom to the match";
    showPicture(this.frame, hit, {
      parameters: { size: STILL_SIZE, ...(isClose && { around: bounds(hit.polygon), close: true }) },
      outlines: [outline(hit)],
      alt: `${fileName(hit.source)}, with the match outlined`,
      signal: this.nextSignal(),
    });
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

  /** The page of results may hold only some of this video's hits. */
  async markAll(search, signal) {
    const id = this.hit.source_id;
    try {
      const [{ hits }, { duration }] = await Promise.all([
        getJson(address("api/search", { ...search, source: "", source_id: id, limit: 0 }), signal),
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
