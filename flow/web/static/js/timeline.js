// A video's length as a bar, with a mark for each hit and a playhead that can be dragged.

import { el, setCurrent } from "./dom.js";
import { clock, count, place, visible } from "./format.js";
import { hitKey } from "./state.js";
import { button } from "./widgets.js";

export class Timeline {
  constructor({ onSeek, onPick }) {
    this.onPick = onPick;
    this.duration = 1;
    this.time = 0;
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

  mark(hit) {
    const title = `${place(hit)}: ${visible(hit.text)}`;
    const attributes = { class: "mark", title, "aria-label": title, "data-hit": hitKey(hit) };
    const mark = button("", () => this.onPick(hit), attributes);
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
