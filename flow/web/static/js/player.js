// A video with controls of our own: the browser's would lie over the captions.
// It reports the time on show to `onTime`, and asks `outlinesAt` what to draw over it.

import { ApiError, getJson, sourceAddress } from "./api.js";
import { el } from "./dom.js";
import { clock } from "./format.js";
import { overlay } from "./frame.js";
import { Clips, WholeFile } from "./reels.js";
import { ClipSaver } from "./saving.js";
import { button } from "./widgets.js";

const LEAD_IN = 1.5; // seconds played before the outlined frame, if the text is there by then

/**
 * Plays the file if the browser can, and else its clips. If neither works, it calls `onUnplayable`,
 * with the server's reason if the fault is not the browser's.
 */
export class Player {
  constructor(hit, { details, onTime, outlinesAt, onUnplayable, signal }) {
    Object.assign(this, { hit, details, onTime, outlinesAt, onUnplayable, life: new AbortController() });
    this.signal = this.life.signal;
    this.seeking = { thenPlay: false }; // until it is first told where to go
    const video = (this.video = el("video", { playsinline: true, preload: "auto" }));
    this.held = el("canvas", { hidden: true });
    this.layer = overlay([0, 0, hit.width, hit.height]);
    this.frame = el("div", { class: "frame", onclick: () => this.toggle() }, video, this.held, this.layer);
    this.frame.style.setProperty("--shape", `${hit.width} / ${hit.height}`);
    this.play = button("Play", () => this.toggle(), { class: "steady" });
    const mute = button("Mute", () => (video.muted = !video.muted), { class: "steady" });
    const enlarge = document.fullscreenEnabled && button("Full screen", () => this.frame.requestFullscreen());
    this.readout = el("span", { class: "readout" }, "Loading…");
    this.waiting = el("p", { class: "muted", role: "status", hidden: true }, "The server is busy. Trying again…");
    const problem = el("p", { class: "problem", role: "alert" });
    this.saver = new ClipSaver((text) => (problem.textContent = text));
    const controls = el("div", { class: "controls" }, this.play, this.readout, mute, enlarge, this.saver.element);
    this.element = el("div", {}, this.frame, controls, this.waiting, problem);

    const follow = () => {
      if (this.signal.aborted) return;
      if (!this.seeking) this.draw(video.currentTime - this.reel.origin);
      if (!video.paused) requestAnimationFrame(follow);
    };
    const on = (name, listener) => video.addEventListener(name, listener, { signal: this.signal });
    on("play", follow);
    on("playing", () => (this.hasMoved = true));
    for (const name of ["play", "pause", "seeked"]) on(name, () => this.labelPlay());
    on("seeked", () => (this.held.hidden = true));
    on("volumechange", () => (mute.textContent = video.muted ? "Unmute" : "Mute"));
    on("ended", () => this.goesOn() && this.seek(this.reel.next, true));
    on("error", () => this.seeking || this.recover());
    this.ready = this.chooseReel();
    signal.addEventListener("abort", () => this.stop());
  }

  async chooseReel() {
    const [id, signal] = [this.hit.source_id, this.signal];
    const playback = getJson(sourceAddress(id, "/playback"), signal).catch(() => ({ whole: true }));
    const [{ whole, clip_seconds: longest }, { duration }] = await Promise.all([playback, this.details]);
    Object.assign(this, { longest, duration: duration ?? Infinity });
    const hooks = { onLeave: () => this.holdFrame(), onWait: () => (this.waiting.hidden = false) };
    this.clips = new Clips(this.video, id, signal, { duration: this.duration, longest, ...hooks });
    this.reel = whole ? new WholeFile(this.video, id, signal) : this.clips;
  }

  /** Whether a clip has ended that another follows. */
  goesOn() {
    return this.video.ended && this.reel.next !== null;
  }

  labelPlay() {
    const isPlaying = this.seeking?.thenPlay ?? (!this.video.paused || this.goesOn());
    this.play.textContent = isPlaying ? "Pause" : "Play";
  }

  /** Covers the video with its present frame, since it is black while it loads another clip. */
  holdFrame() {
    const { video, held } = this;
    if (!held.hidden || !video.videoWidth) return;
    Object.assign(held, { width: video.videoWidth, height: video.videoHeight, hidden: false });
    held.getContext("2d").drawImage(video, 0, 0, held.width, held.height);
  }

  draw(time) {
    this.time = time;
    this.layer.replaceChildren(...this.outlinesAt(time));
    this.readout.textContent = clock(time);
    this.onTime(time);
    this.saver.showTime(time, this.longest, this.duration);
  }

  /** Goes to `time`. Without one, it plays from just before the hit, or rests on it if it scrolls or the user prefers. */
  show(hit, time) {
    this.hit = hit;
    if (time !== undefined) return this.goTo(time);
    this.hasMoved = false;
    this.saver.aim(hit, hit.at);
    const rests = hit.kind === "ticker" || matchMedia("(prefers-reduced-motion: reduce)").matches;
    if (rests) return this.seek(hit.at, false);
    return this.seek(Math.max(hit.start, hit.at - LEAD_IN), true, hit.at);
  }

  /** Seeks at the user's wish. */
  goTo(time) {
    this.hasMoved = true;
    this.saver.aim(this.hit, time);
    return this.seek(time);
  }

  async seek(time, thenPlay = this.seeking?.thenPlay ?? !this.video.paused, orRestAt = time) {
    const seeking = (this.seeking = { thenPlay });
    await this.ready;
    if (this.signal.aborted) return;
    this.draw(time);
    this.frame.setAttribute("aria-busy", "true");
    const failure = await this.reel.seek(time).catch((error) => error);
    if (seeking !== this.seeking || this.signal.aborted) return;
    this.seeking = null;
    this.frame.setAttribute("aria-busy", "false");
    this.waiting.hidden = true;
    if (failure) this.fallBack(time, seeking.thenPlay, failure);
    else if (!seeking.thenPlay) this.video.pause();
    // A page that was opened from a link may not start to play by itself.
    else this.video.play().catch((error) => error.name === "NotAllowedError" && this.seek(orRestAt, false));
  }

  /** After an error in the middle of playing, loads a clip from there; but not twice at one place. */
  recover() {
    if (this.reel !== this.clips || Math.abs(this.time - this.failedAt) < 1) return this.fallBack(this.time, true);
    this.failedAt = this.time;
    this.clips.forget();
    return this.seek(this.time, true);
  }

  fallBack(time, thenPlay, failure) {
    if (this.reel === this.clips || !this.longest) return this.onUnplayable(failure instanceof ApiError && failure.message);
    this.reel = this.clips;
    return this.seek(time, thenPlay);
  }

  toggle() {
    if (this.seeking) this.seeking.thenPlay = !this.seeking.thenPlay;
    else if (this.video.ended) this.show(this.hit);
    else if (this.video.paused) this.video.play().catch(() => {});
    else this.video.pause();
    this.labelPlay();
  }

  /** Also ends the download, which taking the element off the page would not. */
  stop() {
    this.life.abort();
    this.video.removeAttribute("src");
    this.video.load();
  }
}
