// Two ways to show a video, with one interface: element, show(hit) and seek(time).
// Both report the time on show to `onTime`, and ask `outlinesAt` what to draw over it.

import { getJson, latestOnly, sourceAddress } from "./api.js";
import { el } from "./dom.js";
import { clock } from "./format.js";
import { overlay, showPicture } from "./frame.js";
import { button } from "./widgets.js";

const LEAD_IN = 1.5; // seconds played before the outlined frame, if the text is there by then
const INSIDE = 0.005; // a seek to a frame's very start can show the frame before
const FRAME_SIZE = 1600;
const PAINT_MILLISECONDS = 1000; // a hidden tab paints no frame

/** The browser's time for the hits' second 0: it may keep a file's clock, which may start late. */
async function clockOrigin(hit, firstFrameTime, signal) {
  if (firstFrameTime < INSIDE) return 0;
  const url = sourceAddress(hit.source_id, "/neighbours", { at: 0 });
  const { shown } = await getJson(url, signal).catch(() => ({ shown: 0 }));
  return firstFrameTime - shown;
}

/** The file, as the browser plays it. Calls `onUnplayable` if it cannot show this file. */
export class Player {
  constructor(hit, { onTime, outlinesAt, onUnplayable, signal }) {
    const src = sourceAddress(hit.source_id, "/media");
    const video = el("video", { src, playsinline: true, preload: "auto" });
    const layer = overlay([0, 0, hit.width, hit.height]);
    this.video = video;
    this.origin = 0;
    const toggle = () => (video.paused ? video.play().catch(() => {}) : video.pause());
    const frame = el("div", { class: "frame", onclick: toggle }, video, layer);
    frame.style.setProperty("--shape", `${hit.width} / ${hit.height}`);
    // The browser's own controls would lie over the captions.
    const play = button("Play", toggle, { class: "steady" });
    const mute = button("Mute", () => (video.muted = !video.muted), { class: "steady" });
    const enlarge = () => frame.requestFullscreen();
    const readout = el("span", { class: "readout" }, "Loading…");
    const controls = [play, readout, mute, document.fullscreenEnabled && button("Full screen", enlarge)];
    this.element = el("div", {}, frame, el("div", { class: "controls" }, controls));

    const draw = () => {
      const time = video.currentTime - this.origin;
      layer.replaceChildren(...outlinesAt(time));
      readout.textContent = clock(time);
      onTime(time);
    };
    const follow = () => {
      draw();
      if (!video.paused) requestAnimationFrame(follow);
    };
    const on = (name, listener) => video.addEventListener(name, listener, { signal });
    on("error", onUnplayable);
    on("play", follow);
    on("seeked", draw);
    on("play", () => (play.textContent = "Pause"));
    on("pause", () => (play.textContent = "Play"));
    on("volumechange", () => (mute.textContent = video.muted ? "Unmute" : "Mute"));
    const painted = new Promise((resolve) => {
      video.requestVideoFrameCallback?.((_, { mediaTime }) => resolve(mediaTime));
      on("loadeddata", () => setTimeout(() => resolve(video.currentTime), PAINT_MILLISECONDS));
    });
    this.onUnplayable = () => signal.aborted || onUnplayable();
    this.ready = new Promise((resolve) => {
      on("loadeddata", async () => {
        // With a codec that it lacks, a browser may play the sound alone and report no error.
        if (!video.videoWidth) return onUnplayable();
        this.origin = await clockOrigin(hit, await painted, signal);
        return resolve();
      });
    });
    signal.addEventListener("abort", () => this.stop());
  }

  async show(hit) {
    await this.ready;
    // A browser will not seek past the length that it believes a file to have.
    if (this.origin + hit.at > this.video.duration) return this.onUnplayable();
    await this.seek(Math.max(hit.start, hit.at - LEAD_IN));
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) return this.seek(hit.at);
    // A page that was opened from a link may not start to play by itself.
    return this.video.play().catch((error) => error.name === "NotAllowedError" && this.seek(hit.at));
  }

  async seek(time) {
    await this.ready;
    this.video.currentTime = this.origin + time + INSIDE;
  }

  /** Also ends the download, which taking the element off the page would not. */
  stop() {
    this.video.removeAttribute("src");
    this.video.load();
  }
}

/** Frames that the server decodes, one at a time. */
export class Stepper {
  constructor(hit, { onTime, outlinesAt, signal }) {
    Object.assign(this, { hit, onTime, outlinesAt, time: hit.at, nextSignal: latestOnly() });
    this.frame = el("div", { class: "frame" });
    this.readout = el("output", { class: "readout" });
    const controls = el(
      "div",
      { class: "controls" },
      button("−1 s", () => this.seek(this.time - 1), { "aria-label": "Back a second" }),
      button("‹", () => this.step("previous"), { "aria-label": "Previous frame" }),
      this.readout,
      button("›", () => this.step("next"), { "aria-label": "Next frame" }),
      button("+1 s", () => this.seek(this.time + 1), { "aria-label": "Forward a second" }),
      el("span", { class: "muted" }, "The file cannot be played here: step through its frames."),
    );
    this.element = el("div", {}, this.frame, controls);
    signal.addEventListener("abort", this.nextSignal);
  }

  show(hit) {
    this.seek(hit.at);
  }

  seek(time) {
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
    if (!signal.aborted) this.seek(times[direction] ?? this.time);
  }
}
