// The dialog that shows the hit, or the source, which the address names.

import { latestOnly } from "./api.js";
import { byId, el } from "./dom.js";
import { originalLink, textLinks } from "./downloads.js";
import { showEvidence } from "./evidence.js";
import { dateOf, fileName, folderName, isVideo, place, visible } from "./format.js";
import { StillScreen, VideoScreen } from "./screens.js";
import { amend, current, hitKey } from "./state.js";
import { pairs } from "./widgets.js";

const dialog = byId("viewer");
const [previous, next] = [byId("viewer-previous"), byId("viewer-next")];
const [nextScreenSignal, nextEvidenceSignal] = [latestOnly(), latestOnly()];
let [listed, search, shown, screen] = [[], {}, null, null];
let asked = null; // what the address named when it was last acted on

const position = () => listed.findIndex((hit) => hitKey(hit) === current().hit);

const noted = (fact, note) => [fact, el("small", {}, note)];

function showFacts(hit) {
  byId("viewer-title").textContent = fileName(hit.source);
  byId("viewer-facts").replaceChildren(
    ...(hit.polygon ? [el("p", { class: "reading", dir: "auto" }, visible(hit.text))] : []),
    pairs("facts", [
      hit.polygon && ["Score", hit.score.toFixed(3)],
      hit.date && ["Date", noted(...dateOf(hit))],
      hit.polygon && place(hit) && [isVideo(hit) ? "On screen" : "Found on", place(hit)],
      hit.tc_in && ["Timecode", `${hit.tc_in} – ${hit.tc_out}`],
      hit.kind && ["Kind", hit.kind],
      ...Object.entries(hit.fields).map((pair) => pair.map(visible)),
      hit.copies?.length > 0 && ["Copies", hit.copies.map((url) => el("small", {}, visible(url)))],
      ["Source", noted(originalLink(hit.source_id, fileName(hit.source)), folderName(hit.source))],
      ["All its text", textLinks(hit.source_id, isVideo(hit))],
    ]),
  );
}

function show(hit) {
  if (hit.source_id !== shown?.source_id) {
    const signal = nextScreenSignal();
    screen = new (isVideo(hit) ? VideoScreen : StillScreen)(hit, search, show, signal);
    byId("viewer-media").replaceChildren(screen.element);
    byId("viewer-text").replaceChildren(screen.transcript.element);
  }
  shown = hit;
  screen.show(hit);
  showFacts(hit);
  const signal = nextEvidenceSignal();
  if (hit.polygon) showEvidence(byId("viewer-evidence"), hit, signal);
  else byId("viewer-evidence").replaceChildren();
  // A hit picked within its file may be on another page of results, where no link would find it.
  if (listed.some((each) => hitKey(each) === hitKey(hit))) amend({ hit: (asked = hitKey(hit)) });
}

function step(by) {
  const hit = listed[position() + by];
  if (hit) show(hit);
}

/** Going back, if it was opened from the grid, leaves no step behind in the history. */
function dismiss() {
  if (history.state === "opened") history.back();
  else amend({ hit: "" });
}

export function closeViewer() {
  if (!shown) return;
  nextScreenSignal();
  nextEvidenceSignal();
  dialog.close();
  byId("viewer-media").replaceChildren();
  document.querySelector(`a[data-hit="${hitKey(shown)}"]`)?.focus();
  shown = null;
}

/** Opens, moves or closes the viewer to fit the address. `hits` were found with `parameters`. */
export function syncViewer(hits, parameters) {
  [listed, search] = [hits, parameters];
  const index = position();
  if (index < 0) return closeViewer();
  if (!dialog.open) dialog.showModal();
  const hadFocus = document.activeElement;
  previous.disabled = index === 0;
  next.disabled = index === hits.length - 1;
  if (hadFocus.disabled) byId("viewer-body").focus();
  if (!shown || asked !== current().hit) show(hits[index]);
}

previous.addEventListener("click", () => step(-1));
next.addEventListener("click", () => step(1));
byId("viewer-close").addEventListener("click", dismiss);
dialog.addEventListener("click", (event) => event.target === dialog && dismiss());
dialog.addEventListener("close", () => shown && !dialog.open && dismiss());
dialog.addEventListener("keydown", (event) => {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (event.key === "Escape") dismiss();
  else if (by && !event.altKey && !event.target.matches("video, input")) step(by);
  else if (!screen.onKey(event.key)) return;
  event.preventDefault();
});
// Firefox presses a focused button when Space is let go, whatever became of its going down.
dialog.addEventListener("keyup", (event) => event.key === " " && shown && isVideo(shown) && event.preventDefault());
