// The last resort for a video that the browser cannot play even as clips. It has Player's interface.

import { getJson, latestOnly, sourceAddress } from "./api.js";
import { el } from "./dom.js";
import { clock, visible } from "./format.js";
import { showPicture } from "./frame.js";
import { button } from "./widgets.js";

const FRAME_SIZE = 1600;

/** Frames that the server decodes, one at a time. */
export class Stepper {
  constructor(hit, { onTime, outlinesAt, reason, onRetry, signal }) {
    Object.assign(this, { hit, onTime, outlinesAt, time: hit.at, hasMoved: true, nextSignal: latestOnly() });
    this.frame = el("div", { class: "frame" });
    this.readout = el("output", { class: "readout" });
    const controls = el(
      "div",
      { class: "controls" },
      button("−1 s", () => this.goTo(this.time - 1), { "aria-label": "Back a second" }),
      button("‹", () => this.step("previous"), { "aria-label": "Previous frame" }),
      this.readout,
      button("›", () => this.step("next"), { "aria-label": "Next frame" }),
      button("+1 s", () => this.goTo(this.time + 1), { "aria-label": "Forward a second" }),
      button("Try playing again", onRetry, { class: "last" }),
    );
    const cause = reason ? `Playing failed: ${visible(reason)}` : "The file cannot be played here: step through its frames.";
    this.element = el("div", {}, this.frame, controls, el("p", { class: "muted", role: "status" }, cause));
    signal.addEventListener("abort", this.nextSignal);
  }

  show(hit, time = hit.at) {
    this.goTo(time);
  }

  toggle() {}

  stop() {
    this.nextSignal();
  }

  goTo(time) {
    this.time = Math.max(time, 0);
    this.readout.value = clock(this.time, 2);
    this.onTime(this.time);
    showPicture(this.frame, this.hit, {
      parameters: { at: this.time, size: FRAME_SIZE },
      outlines: this.outlinesAt(this.time),
      alt: `The frame at ${this.readout.value}`,
      signal: this.nextSignal(),
    });
  }

  async step(direction) {
    const signal = this.nextSignal();
    const url = sourceAddress(this.hit.source_id, "/neighbours", { at: this.time });
    // If this fails, so does the picture, and that says why.
    const times = await getJson(url, signal).catch(() => ({}));
    if (!signal.aborted) this.goTo(times[direction] ?? this.time);
  }
}
