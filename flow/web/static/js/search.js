// The search view: the page of hits that the address asks for.

import { address, getJson, latestOnly, sourceGlob } from "./api.js";
import { hideChart, showChart } from "./chart.js";
import { byId, el } from "./dom.js";
import { fillForm, lowestScore, setUsualScore } from "./form.js";
import { count, number, visible } from "./format.js";
import { showGrid } from "./grid.js";
import { UNNARROWED, followFields, isNarrowed, narrowingOf } from "./narrowing.js";
import { amend, current, go } from "./state.js";
import { closeViewer, syncViewer } from "./viewer.js";
import { button, failure, lastPage, nothingIndexed, notice, pairs, showPager } from "./widgets.js";

const PAGE_SIZE = 24;
const [results, summary, pager, csv] = ["results", "summary", "pager", "csv"].map(byId);
const nextSignal = latestOnly();
let about = null; // the server's last word on the store
let asked = null; // what the results on show, or on their way, answer
let listed = null; // the hits on show; null while others are on their way

function parameters(state) {
  const { q, min, source, since, until, sort } = state;
  return { q, min_score: min, source: sourceGlob(source), since, until, sort, ...narrowingOf(state) };
}

/** Changes the search for a button that goes away with it, so the focus moves on to the hits. */
function change(changes) {
  results.focus({ preventScroll: true });
  go({ ...changes, page: 1 });
  fillForm();
}

function welcome() {
  if (about?.sources === 0) return nothingIndexed();
  const code = (text) => el("code", {}, text);
  const key = (text) => el("kbd", {}, text);
  return notice(
    about ? `Search the text in ${count(about.sources, "file")}` : "Search pictures and video",
    el("p", {}, "Signs, captions, slides, labels: whatever can be read on screen."),
    pairs("tips", [
      [code("harb"), "a word, or part of one"],
      [code('"open house"'), "a phrase"],
      [code("ferry dawn"), "both, in one picture or moment"],
      [code("ferry -road"), "one without the other"],
      [code("storm OR flood"), "either"],
      [[code("harb*"), " ", code("st?rm")], "any letters, or any one"],
      [code("harbor~"), "spelled a little differently"],
      [[key("/"), " ", key("↓"), " ", key("Enter")], "search, pick a hit, open it"],
    ]),
  );
}

function nothingFound(state, { reason, suggestions }) {
  const lower = (Math.floor(lowestScore() * 50) / 100).toFixed(2);
  return notice(
    "No hits",
    el("p", { dir: "auto" }, visible(reason)),
    suggestions.length > 0 && el("p", { class: "suggestions" }, "Did you mean ", suggestions.map(suggestion)),
    lowestScore() > 0 && button(`Lower the score to ${lower}`, () => change({ min: lower })),
    state.source && button("Search all sources", () => change({ source: "" })),
    (state.since || state.until) && button("Search all dates", () => change({ since: "", until: "" })),
    isNarrowed(state) && button("Clear the other filters", () => change(UNNARROWED)),
  );
}

const suggestion = (q) => button(visible(q), () => change({ q }), { dir: "auto" });

function showInstead(content, status = "") {
  listed = showGrid(results, [], false);
  results.replaceChildren(content);
  summary.textContent = status;
  pager.hidden = csv.hidden = true;
  hideChart();
}

/** The closest matches go under the reason why there is no hit. They open like any other. */
function showNothing(state, found) {
  showInstead(nothingFound(state, found), "0 hits");
  if (!found.doubtful.length) return;
  const cards = el("div", {});
  listed = showGrid(cards, found.doubtful, false, true);
  const title = el("h2", { class: "group-title" }, "Closest matches", el("span", { class: "muted" }, "They may be other words"));
  results.append(el("section", { class: "doubtful" }, title, cards));
  summary.textContent = `0 hits, ${number(listed.length)} doubtful`;
}

function showHits(state, { hits, total, total_is_exact: isExact }) {
  const hasMore = hits.length > PAGE_SIZE;
  listed = showGrid(results, hits.slice(0, PAGE_SIZE), state.group);
  const before = (state.page - 1) * PAGE_SIZE;
  const range = `Hits ${number(before + 1)}–${number(before + listed.length)} of ${isExact ? "" : "more than "}${number(total)}`;
  summary.textContent = before || hasMore ? range : count(listed.length, "hit");
  csv.hidden = false;
  csv.href = address("api/search.csv", { ...parameters(state), limit: 0 });
  showPager(pager, state.page, hasMore, (page) => {
    go({ page });
    scrollTo(0, 0);
    results.focus({ preventScroll: true });
  });
}

async function load(state) {
  const signal = nextSignal();
  listed = null;
  results.setAttribute("aria-busy", "true");
  try {
    if (state.q.trim()) {
      if (!results.querySelector(".card")) summary.textContent = "Searching…";
      // One more than a page tells whether there is another.
      const paging = { limit: PAGE_SIZE + 1, offset: (state.page - 1) * PAGE_SIZE };
      const found = await getJson(address("api/search", { ...parameters(state), ...paging }), signal);
      if (found.hits.length) {
        showHits(state, found);
        showChart(parameters(state), asked.commit, found, change);
      } else if (state.page > 1) {
        return amend({ page: lastPage(found.total, PAGE_SIZE, state.page) });
      } else {
        showNothing(state, found);
      }
    } else {
      showInstead(welcome());
    }
  } catch (error) {
    if (signal.aborted) return;
    const title = error.status === 400 ? "Change the query" : "The search failed";
    showInstead(failure(title, error, () => load(current())));
  }
  results.setAttribute("aria-busy", "false");
  if (current().view === "search") syncViewer(listed, parameters(state));
}

export function showSearch(state, latest) {
  about = latest;
  if (about) setUsualScore(about.min_score);
  followFields(about);
  document.title = state.q.trim() ? `${state.q} · Glyphflow` : "Glyphflow";
  if (!state.hit) closeViewer();
  // A new generation waits until the viewer is closed: it may no longer hold the open hit.
  const commit = state.hit && asked ? asked.commit : about?.commit;
  const question = JSON.stringify({ ...parameters(state), group: state.group, page: state.page });
  if (question !== asked?.question || commit !== asked.commit) {
    asked = { question, commit };
    load(state);
  } else if (listed) {
    syncViewer(listed, parameters(state));
  }
}
