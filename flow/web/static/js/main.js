// Starts the page, switches between its views, and follows the store's generations.

import { getJson } from "./api.js";
import { showArchive, startArchive } from "./archive.js";
import { byId, onPlainClick, setCurrent } from "./dom.js";
import { startForm } from "./form.js";
import { clock, count, number, visible } from "./format.js";
import { listenToKeys } from "./keys.js";
import { showSearch } from "./search.js";
import { current, go, subscribe } from "./state.js";

const POLL_MILLISECONDS = 3000;
const tabs = document.querySelectorAll("[data-view]");
let about = null;

function render(state) {
  const { view } = state;
  for (const tab of tabs) {
    byId(tab.dataset.view).hidden = tab.dataset.view !== view;
    setCurrent(tab, tab.dataset.view === view && "page");
  }
  if (view === "search") return showSearch(state, about);
  return showArchive(state, about);
}

function describeRun({ phase, is_listed: isListed, files, files_done: done, progress, seconds_left: left }) {
  if (phase === "listing" && !files) return "Indexing: looking for new files.";
  const share = isListed ? ` (${Math.floor(100 * progress)}%)` : " so far";
  return `Indexing: ${number(done)} of ${count(files, "file")}${share}${left === null ? "" : `, ${clock(left, 0)} left`}.`;
}

/** Whether the store has changed. Failures are left to the views, whose own requests meet them. */
async function learnAboutStore() {
  const before = about?.commit;
  about = await getJson("api/store").catch(() => about);
  byId("trouble").hidden = !about?.warnings.length;
  byId("trouble").textContent = visible(about?.warnings.join("; ") ?? "");
  byId("progress").hidden = !about?.active.length;
  byId("progress").textContent = about?.active.map(describeRun).join(" ") ?? "";
  return about?.commit !== before;
}

async function poll() {
  if (!document.hidden && (await learnAboutStore())) render(current());
  setTimeout(poll, POLL_MILLISECONDS);
}

for (const tab of tabs) {
  tab.addEventListener("click", onPlainClick(() => go({ view: tab.dataset.view, hit: "" })));
}
await learnAboutStore();
startForm();
startArchive();
listenToKeys();
subscribe(render);
render(current());
if (!current().q) byId("query").focus();
setTimeout(poll, POLL_MILLISECONDS);
