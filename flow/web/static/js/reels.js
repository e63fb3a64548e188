// What a video element is fed: the file itself, or clips of it that the server cuts.
// Each has seek(time), which resolves when the element is there; `origin`, the element's time for
// the hits' second 0; and `next`, the time at which to go on when the element ends, if any.

import { getJson, latestOnly, request, requestPatiently, sourceAddress } from "./api.js";

const INSIDE = 0.005; // a seek to a frame's very start can show the frame before
const PAINT_MILLISECONDS = 1000; // a hidden tab paints no frame
const FIRST_SECONDS = 8; // a short clip is soon made, and the next is made while it plays
const LONGEST_SECONDS = 30;
const ONE_BYTE = { Range: "bytes=0-0" }; // enough to have the server make a clip

/** Gives the element a source, and resolves to the time of its first frame. Throws if it fails. */
function load(video, src, signal) {
  return new Promise((resolve, reject) => {
    const once = (name, listener) => video.addEventListener(name, listener, { once: true, signal });
    video.src = src;
    once("error", reject);
    once("loadeddata", () => {
      // With a codec that it lacks, a browser may play the sound alone and report no error.
      if (!video.videoWidth) reject(new Error("no picture"));
      setTimeout(() => resolve(video.currentTime), PAINT_MILLISECONDS);
    });
    video.requestVideoFrameCallback?.((_, { mediaTime }) => resolve(mediaTime));
  });
}

export class WholeFile {
  origin = 0;
  next = null;

  constructor(video, sourceId, signal) {
    this.video = video;
    this.ready = load(video, sourceAddress(sourceId, "/media"), signal).then(async (first) => {
      if (first < INSIDE) return;
      // The browser keeps the file's own clock, which starts late.
      const url = sourceAddress(sourceId, "/neighbours", { at: 0 });
      this.origin = first - (await getJson(url, signal).catch(() => ({ shown: 0 }))).shown;
    });
  }

  async seek(time) {
    await this.ready;
    // A browser will not seek past the length that it believes a file to have.
    if (this.origin + time > this.video.duration + 1) throw new Error("too short");
    this.video.currentTime = this.origin + time + INSIDE;
  }
}

export class Clips {
  origin = 0;
  next = null;

  /** `onLeave` is called before a clip is replaced, and `onWait` while the server is busy. */
  constructor(video, sourceId, signal, { duration, longest, onLeave, onWait }) {
    Object.assign(this, { video, sourceId, signal, duration, longest, onLeave, onWait, nextSignal: latestOnly() });
    this.forget();
    signal.addEventListener("abort", this.nextSignal);
  }

  /** Makes the next seek load its clip anew. */
  forget() {
    Object.assign(this, { start: 0, end: 0, next: null });
  }

  /** A video element does not say why it failed, so the server is asked before a second try. */
  async load(url) {
    const signal = this.nextSignal();
    this.onLeave();
    try {
      await load(this.video, url, signal);
    } catch {
      await requestPatiently(url, { headers: ONE_BYTE, signal }, this.onWait);
      signal.throwIfAborted();
      await load(this.video, url, signal);
    }
  }

  /** The address and end of the clip from a time: longer if it only follows on from the last. */
  clipFrom(start) {
    const length = start === this.next ? 2 * (this.end - this.start) : FIRST_SECONDS;
    const end = start + Math.min(length, LONGEST_SECONDS, this.longest);
    return [sourceAddress(this.sourceId, "/clip", { start, end }), end];
  }

  async seek(wanted) {
    const time = Math.max(Math.min(wanted, this.duration - 0.1), 0);
    if (time < this.start || time >= this.end) {
      const start = time === this.next ? time : Math.floor(time); // so that clips are used again
      const [url, end] = this.clipFrom(start);
      Object.assign(this, { start, end, origin: -start, next: end < this.duration - 0.1 ? end : null });
      const ready = (this.ready = this.load(url));
      ready.then(() => ready === this.ready && this.prepareNext()).catch(() => {});
    }
    const ready = this.ready;
    this.wanted = time;
    await ready;
    if (ready === this.ready) this.video.currentTime = this.origin + this.wanted + INSIDE;
  }

  async prepareNext() {
    if (this.next === null) return;
    await request(this.clipFrom(this.next)[0], { headers: ONE_BYTE, signal: this.signal });
  }
}
