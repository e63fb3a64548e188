// The dialog that shows the hit which the address names.

import { latestOnly } from "./api.js";
import { byId, el } from "./dom.js";
import { originalLink, textLinks } from "./downloads.js";
import { showEvidence } from "./evidence.js";
import { fileName, isVideo, place, visible } from "./format.js";
import { StillScreen, VideoScreen } from "./screens.js";
import { amend, current, hitKey } from "./state.js";
import { pairs } from "./widgets.js";

const dialog = byId("viewer");
const [previous, next] = [byId("viewer-previous"), byId("viewer-next")];
const [nextScreenSignal, nextEvidenceSignal] = [latestOnly(), latestOnly()];
let [listed, search, shown, screen] = [[], {}, null, null];

const position = () => listed.findIndex((hit) => hitKey(hit) === current().hit);

function showFacts(hit) {
  byId("viewer-title").textContent = fileName(hit.source);
  byId("viewer-facts").replaceChildren(
    el("p", { class: "reading", dir: "auto" }, visible(hit.text)),
    pairs("facts", [
      ["Score", hit.score.toFixed(3)],
      place(hit) && [isVideo(hit) ? "On screen" : "Found on", place(hit)],
      ["Source", originalLink(hit.source_id, visible(hit.source))],
      ["All its text", textLinks(hit.source_id, isVideo(hit))],
    ]),
  );
}

function show(hit) {
  if (hit.source_id !== shown?.source_id) {
    const signal = nextScreenSignal();
    screen = new (isVideo(hit) ? VideoScreen : StillScreen)(hit, search, show, signal);
    byId("viewer-media").replaceChildren(screen.element);
  }
  shown = hit;
  screen.show(hit);
  showFacts(hit);
  showEvidence(byId("viewer-evidence"), hit, nextEvidenceSignal());
  // A hit picked within its file may be on another page of results, where no link would find it.
  if (listed.some((each) => hitKey(each) === hitKey(hit))) amend({ hit: hitKey(hit) });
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
  document.querySelector(`.card[data-hit="${hitKey(shown)}"]`)?.focus();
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
  if (hadFocus.disabled) byId("viewer-close").focus();
  if (!shown || hitKey(shown) !== hitKey(hits[index])) show(hits[index]);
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
  else return;
  event.preventDefault();
});
