// A video's length as a bar, with a mark for each hit and a playhead that can be dragged.

import { el, setCurrent } from "./dom.js";
import { clock, count, place, visible } from "./format.js";
import { hitKey } from "./state.js";
import { button } from "./widgets.js";

const WIDE = 20; // pixels from which a mark has room to seek in

export class Timeline {
  /** `onPick` is given a hit, and a time in it if one was pointed at. */
  constructor({ onSeek, onPick }) {
    Object.assign(this, { onSeek, onPick, duration: 1, time: 0 });
    this.slider = el("input", { type: "range", min: 0, step: 0.1, "aria-label": "Time" });
    this.slider.addEventListener("input", () => onSeek(this.slider.valueAsNumber));
    this.marks = el("div");
    this.playhead = el("div", { class: "playhead" });
    this.legend = el("p", { class: "muted" });
    const track = el("div", { class: "track" }, this.slider, this.marks, this.playhead);
    this.element = el("div", { class: "timeline" }, track, this.legend);
  }

  share(seconds) {
    return `${(100 * Math.min(seconds, this.duration)) / this.duration}%`;
  }

  showHits(hits, duration) {
    // The length in a header can be wrong, or missing.
    this.duration = Math.max(duration ?? 0, ...hits.map((hit) => hit.end), 0.1);
    this.slider.max = this.duration;
    const inOrder = [...hits].sort((a, b) => a.start - b.start);
    this.marks.replaceChildren(...inOrder.map((hit) => this.mark(hit)));
    const labels = ["0:00", hits.length ? `${count(hits.length, "hit")} in this video` : "", clock(this.duration, 0)];
    this.legend.replaceChildren(...labels.map((label) => el("span", {}, label)));
    this.showTime(this.time);
  }

  timeAt({ clientX }) {
    const { left, width } = this.slider.getBoundingClientRect();
    return this.duration * Math.min(Math.max((clientX - left) / width, 0), 1);
  }

  /** A narrow mark, or one that is pressed by a key, plays its hit. A wide one seeks like the bar under it. */
  mark(hit) {
    const title = `${place(hit)}: ${visible(hit.text)}`;
    const attributes = { class: "mark", title, "aria-label": title, "data-hit": hitKey(hit) };
    const mark = button("", (event) => (event.detail && mark.offsetWidth >= WIDE) || this.onPick(hit), {
      ...attributes,
      onpointerdown: (event) => {
        if (event.button || mark.offsetWidth < WIDE) return;
        mark.setPointerCapture(event.pointerId);
        if (mark.hasAttribute("aria-current")) this.onSeek(this.timeAt(event));
        else this.onPick(hit, this.timeAt(event));
      },
      onpointermove: (event) => mark.hasPointerCapture(event.pointerId) && this.onSeek(this.timeAt(event)),
    });
    mark.style.setProperty("--at", this.share(hit.start));
    mark.style.width = this.share(hit.end - hit.start);
    return mark;
  }

  select(hit) {
    for (const mark of this.marks.children) setCurrent(mark, mark.dataset.hit === hitKey(hit));
  }

  showTime(time) {
    this.time = time;
    this.slider.value = time;
    this.slider.setAttribute("aria-valuetext", clock(time));
    this.playhead.style.left = this.share(time);
  }
}
