// The dialog that shows the hit, or the source, which the address names.

import { latestOnly } from "./api.js";
import { byId, el, setDisabled } from "./dom.js";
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

const isTicking = ({ key, target }) => key === " " && target.matches("[type=checkbox]");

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

function openSource(hit) {
  if (hit.source_id === shown?.source_id) return;
  const hooks = { onPick: pick, onTurn: (page) => amend({ file_page: page + 1 }) };
  screen = new (isVideo(hit) ? VideoScreen : StillScreen)(hit, search, hooks, nextScreenSignal());
  byId("viewer-media").replaceChildren(screen.element);
  byId("viewer-text").replaceChildren(screen.transcript.element);
  shown = hit;
}

/** A video goes to `time` if that is given, and otherwise plays the hit from its start. */
function show(hit, time) {
  openSource(hit);
  shown = hit;
  screen.show(hit, time);
  showFacts(hit);
  const signal = nextEvidenceSignal();
  if (hit.polygon) showEvidence(byId("viewer-evidence"), hit, signal);
  else byId("viewer-evidence").replaceChildren();
}

/** Shows a hit and names it in the address: by itself if it is listed, or else within the open hit. */
function pick(hit, time) {
  show(hit, time);
  const key = hitKey(hit);
  if (listed.some((each) => hitKey(each) === key)) amend({ hit: (asked = key) });
  else amend({ match: key, file_page: "" });
}

/** Shows what the address names. Another match or page has to wait until the file's are known. */
async function restore(hit) {
  const { hit: key, match, file_page: page } = current();
  asked = key;
  openSource(hit);
  if (match || page) {
    const opened = screen;
    showFacts(hit);
    await opened.ready;
    if (!shown || screen !== opened || asked !== key) return;
  }
  show(screen.hits.find((each) => hitKey(each) === match) ?? hit);
  if (page) screen.turnTo?.(Math.round(page) - 1);
}

function step(by) {
  const hit = listed[position() + by];
  if (hit) pick(hit);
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
  document.querySelector(`a[data-hit="${asked}"]`)?.focus();
  shown = null;
}

/** Opens, moves or closes the viewer to fit the address. `hits` were found with `parameters`. */
export function syncViewer(hits, parameters) {
  [listed, search] = [hits, parameters];
  const index = position();
  if (index < 0) return closeViewer();
  if (!dialog.open) dialog.showModal();
  setDisabled(previous, index === 0);
  setDisabled(next, index === hits.length - 1);
  if (!shown || asked !== current().hit) restore(hits[index]);
}

previous.addEventListener("click", () => step(-1));
next.addEventListener("click", () => step(1));
byId("viewer-close").addEventListener("click", dismiss);
dialog.addEventListener("click", (event) => event.target === dialog && dismiss());
dialog.addEventListener("close", () => shown && !dialog.open && dismiss());
// The document listens, because the focus falls out of the dialog when a control in it goes away.
document.addEventListener("keydown", (event) => {
  if (!shown || isTicking(event)) return;
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (event.key === "Escape") dismiss();
  else if (by && !event.altKey && !event.target.matches("[type=range], [type=number]")) step(by);
  else if (!screen.onKey(event.key)) return;
  event.preventDefault();
});
// Firefox presses a focused button when Space is let go, whatever became of its going down.
dialog.addEventListener("keyup", (event) => {
  if (event.key === " " && shown && isVideo(shown) && !isTicking(event)) event.preventDefault();
});
