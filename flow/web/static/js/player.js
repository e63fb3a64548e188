// A video with controls of our own: the browser's would lie over the captions.
// It reports the time on show to `onTime`, and asks `outlinesAt` what to draw over it.

import { getJson, sourceAddress } from "./api.js";
import { el } from "./dom.js";
import { clock } from "./format.js";
import { overlay } from "./frame.js";
import { Clips, WholeFile } from "./reels.js";
import { button } from "./widgets.js";

const LEAD_IN = 1.5; // seconds played before the outlined frame, if the text is there by then
const MARGIN = 2; // seconds of a saved clip before its hit, and after
const AROUND = 10; // and on either side of the playhead, away from any hit

/** Plays the file if the browser can, and else its clips. Calls `onUnplayable` if neither works. */
export class Player {
  constructor(hit, { details, onTime, outlinesAt, onUnplayable, signal }) {
    Object.assign(this, { hit, details, onTime, outlinesAt, onUnplayable, signal });
    const video = (this.video = el("video", { playsinline: true, preload: "auto" }));
    this.layer = overlay([0, 0, hit.width, hit.height]);
    this.frame = el("div", { class: "frame", onclick: () => this.toggle() }, video, this.layer);
    this.frame.style.setProperty("--shape", `${hit.width} / ${hit.height}`);
    const play = button("Play", () => this.toggle(), { class: "steady" });
    const mute = button("Mute", () => (video.muted = !video.muted), { class: "steady" });
    const enlarge = document.fullscreenEnabled && button("Full screen", () => this.frame.requestFullscreen());
    this.readout = el("span", { class: "readout" }, "Loading…");
    this.save = el("a", { class: "button last", download: true, hidden: true }, "Save clip");
    const controls = el("div", { class: "controls" }, play, this.readout, mute, enlarge, this.save);
    this.element = el("div", {}, this.frame, controls);

    const follow = () => {
      if (!this.seeking) this.draw(video.currentTime - this.reel.origin);
      if (!video.paused) requestAnimationFrame(follow);
    };
    const on = (name, listener) => video.addEventListener(name, listener, { signal });
    on("play", follow);
    on("play", () => (play.textContent = "Pause"));
    for (const name of ["pause", "emptied"]) on(name, () => (play.textContent = "Play"));
    on("volumechange", () => (mute.textContent = video.muted ? "Unmute" : "Mute"));
    on("ended", () => this.reel.next !== null && this.seek(this.reel.next, true));
    on("error", () => this.seeking || this.fallBack(this.time, true));
    this.ready = this.chooseReel();
    signal.addEventListener("abort", () => this.stop());
  }

  async chooseReel() {
    const [id, signal] = [this.hit.source_id, this.signal];
    const playback = getJson(sourceAddress(id, "/playback"), signal).catch(() => ({ whole: true }));
    const [{ whole, clip_seconds: longest }, { duration }] = await Promise.all([playback, this.details]);
    this.longest = longest;
    this.clips = new Clips(this.video, id, signal, { duration: duration ?? Infinity, longest });
    this.reel = whole ? new WholeFile(this.video, id, signal) : this.clips;
  }

  draw(time) {
    this.time = time;
    this.layer.replaceChildren(...this.outlinesAt(time));
    this.readout.textContent = clock(time);
    this.onTime(time);
    const { polygon, start, end } = this.hit;
    const isAtHit = polygon && start - MARGIN <= time && time <= end + MARGIN;
    const [from, to] = isAtHit ? [start - MARGIN, end + MARGIN] : [time - AROUND, time + AROUND];
    const first = Math.max(Math.floor(from), Math.ceil(Math.min(time + AROUND, to) - this.longest), 0);
    const last = Math.min(Math.ceil(to), first + this.longest);
    this.save.hidden = !this.longest;
    this.save.href = sourceAddress(this.hit.source_id, "/clip", { start: first, end: last });
    this.save.title = `${clock(first, 0)} to ${clock(last, 0)}, as MP4`;
  }

  /** Plays from a little before the hit, or rests on it if it scrolls or the user prefers. */
  async show(hit) {
    this.hit = hit;
    const rests = hit.kind === "ticker" || matchMedia("(prefers-reduced-motion: reduce)").matches;
    if (rests) return this.seek(hit.at, false);
    return this.seek(Math.max(hit.start, hit.at - LEAD_IN), true, hit.at);
  }

  async seek(time, thenPlay = this.seeking?.thenPlay ?? !this.video.paused, orRestAt = time) {
    const seeking = (this.seeking = { thenPlay });
    await this.ready;
    this.draw(time);
    this.frame.setAttribute("aria-busy", "true");
    const failure = await this.reel.seek(time).catch((error) => error);
    if (seeking !== this.seeking || this.signal.aborted) return;
    this.seeking = null;
    this.frame.setAttribute("aria-busy", "false");
    if (failure) this.fallBack(time, seeking.thenPlay);
    else if (!seeking.thenPlay) this.video.pause();
    // A page that was opened from a link may not start to play by itself.
    else this.video.play().catch((error) => error.name === "NotAllowedError" && this.seek(orRestAt, false));
  }

  fallBack(time, thenPlay) {
    if (this.reel === this.clips || !this.longest) return this.onUnplayable();
    this.reel = this.clips;
    return this.seek(time, thenPlay);
  }

  toggle() {
    if (this.seeking) this.seeking.thenPlay = !this.seeking.thenPlay;
    else if (this.video.ended) this.show(this.hit);
    else if (this.video.paused) this.video.play().catch(() => {});
    else this.video.pause();
  }

  /** Also ends the download, which taking the element off the page would not. */
  stop() {
    this.video.removeAttribute("src");
    this.video.load();
  }
}
