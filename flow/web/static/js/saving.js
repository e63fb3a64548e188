// The button that saves a stretch of a video as a clip.

import { requestPatiently, sourceAddress } from "./api.js";
import { el, onPlainClick } from "./dom.js";
import { clock, visible } from "./format.js";

const MARGIN = 2; // seconds of a saved clip before its hit, and after
const AROUND = 10; // and on either side of the playhead, away from any hit
const KEEP_MILLISECONDS = 60_000; // for the browser to write the file

export class ClipSaver {
  /** `say` is given a sentence about a failure, or "" when that is past. */
  constructor(say) {
    this.say = say;
    this.element = el("a", { class: "button last", download: true, hidden: true, onclick: onPlainClick(() => this.save()) });
  }

  /** Offers the hit from now on if `time` is in it, and otherwise what is around the playhead. */
  aim(hit, time) {
    const isAtHit = hit.polygon && hit.start - MARGIN <= time && time <= hit.end + MARGIN;
    Object.assign(this, { hit, anchor: isAtHit ? time : null });
  }

  /** Shows the range on offer. Of a hit that outlasts the `longest` clip, it has the part aimed at. */
  showTime(playhead, longest, duration) {
    const { hit, anchor } = this;
    const time = anchor ?? playhead;
    const [from, to] = anchor === null ? [time - AROUND, time + AROUND] : [hit.start - MARGIN, hit.end + MARGIN];
    const reach = Math.min(AROUND, longest / 2);
    const start = Math.max(Math.floor(from), Math.ceil(Math.min(time + reach, to) - longest), 0);
    const end = Math.min(Math.ceil(Math.min(to, duration)), start + longest);
    this.label = `Save clip ${clock(start, 0)}–${clock(end, 0)}`;
    this.element.hidden = !longest;
    this.element.href = sourceAddress(hit.source_id, "/clip", { start, end });
    // A click is lost if the text under the pointer is replaced between its press and its release.
    if (!this.isSaving && this.element.textContent !== this.label) this.element.textContent = this.label;
  }

  /** Fetches the clip first, because a browser tells the page nothing about a failed download. */
  async save() {
    if (this.isSaving) return;
    this.isSaving = true;
    this.element.textContent = "Saving…";
    this.say("");
    try {
      const response = await requestPatiently(this.element.href);
      const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
      const url = URL.createObjectURL(await response.blob());
      el("a", { href: url, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(url), KEEP_MILLISECONDS);
    } catch (error) {
      this.say(`The clip was not saved: ${visible(error.message)}`);
    }
    this.isSaving = false;
    this.element.textContent = this.label;
  }
}
