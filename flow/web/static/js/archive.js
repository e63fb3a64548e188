// The archive view: what is indexed, how the last runs went, and what could not be read.

import { address, getJson, latestOnly, sourceGlob } from "./api.js";
import { byId, el, onPlainClick, onTyping } from "./dom.js";
import { textLinks } from "./downloads.js";
import { bytes, clock, count, day, fileName, folderName, number, visible, when } from "./format.js";
import { amend, current, endDraft, go, hitKey, linkTo, redraft } from "./state.js";
import { closeViewer, syncViewer } from "./viewer.js";
import { failure, lastPage, nothingIndexed, notice, showPager, table, wraps } from "./widgets.js";

const PAGE_SIZE = 50;
const MOST_RUNS = 5;
const MOST_PROBLEMS = 200;
const RUN_COUNTS = ["indexed", "unchanged", "skipped", "waiting", "pruned"];
const [nextOverviewSignal, nextSourcesSignal] = [latestOnly(), latestOnly()];
const filter = byId("archive-filter");
let asked = null; // what the list on show, or on its way, answers
let listed = null; // its sources, as the viewer takes them

function totals(status) {
  const figures = [
    ["Pictures", number(status.stills)],
    ["Videos", number(status.videos)],
    ["Length of video", clock(status.video_seconds, 0)],
    ["Lines of text", number(status.lines)],
  ];
  const tile = ([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value));
  return el("dl", { class: "totals" }, figures.map(tile));
}

function runRow(run) {
  const counts = RUN_COUNTS.filter((name) => run[name]).map((name) => `${number(run[name])} ${name}`);
  if (run.failures) counts.push(`${number(run.failures)} failed`);
  return [
    when(run.started),
    el("span", { class: run.outcome !== "done" && "bad" }, run.outcome),
    wraps(counts.join(", "), run.error && el("small", {}, visible(run.error))),
    run.profile,
    run.seconds < 60 ? `${run.seconds.toFixed(1)} s` : clock(run.seconds, 0),
  ];
}

const named = (source, name) => wraps(name, el("small", {}, folderName(source)));

function problems(title, advice, entries, key) {
  if (!entries.length) return [];
  const rows = entries.slice(0, MOST_PROBLEMS).map((entry) => [
    named(entry.source, fileName(entry.source)),
    wraps(visible(entry[key].replace(`${entry.source}: `, ""))),
  ]);
  const rest = entries.length > MOST_PROBLEMS && " For the whole list, run glyphflow status --json.";
  return [
    el("h2", {}, `${title} (${number(entries.length)})`),
    el("p", { class: "muted" }, advice, rest),
    table(title, ["File", "Cause"], rows),
  ];
}

const outdated = (files) => [
  `Older models or profiles have read ${count(files, "file")}. To bring them up to date, run `,
  el("code", {}, "glyphflow index --refresh"),
  ".",
];

function overview(status) {
  const runs = status.runs.slice(0, MOST_RUNS).map(runRow);
  return [
    el("p", { class: "muted" }, `Generation ${status.generation}, updated ${when(status.updated)}`),
    ...(status.outdated ? [el("p", { class: "muted" }, outdated(status.outdated))] : []),
    totals(status),
    ...problems("Failures", "Repair or replace these files, then index again.", status.failed, "error"),
    ...problems("Warnings", "What could be read of these is indexed.", status.warnings, "warning"),
    ...(runs.length ? [el("h2", {}, "Last runs")] : []),
    ...(runs.length ? [table("Last runs", ["Started", "Outcome", "Files", "Profile", "Took"], runs)] : []),
  ];
}

/** A source as a hit that outlines nothing, at its first page or second. */
function subject({ id, kind, duration, ...facts }) {
  const start = kind === "video" ? 0 : null;
  return { ...facts, source_id: id, polygon: null, page: 0, start, at: start, end: duration };
}

function sourceRow(file) {
  const { id, source, kind, width, height, duration, pages, lines, size, date } = file;
  const extent = kind === "video" ? clock(duration ?? 0, 0) : pages > 1 && count(pages, "page");
  const hit = hitKey(subject(file));
  const link = { href: linkTo({ hit }), "data-hit": hit, onclick: onPlainClick(() => go({ hit }, "opened")) };
  const what = kind === "video" ? "Video" : pages > 1 || /\.pdf$/i.test(source) ? "Document" : "Picture";
  return [
    named(source, el("a", link, fileName(source))),
    date ? day(date) : "",
    wraps([what, `${width}\u00a0×\u00a0${height}`, extent].filter(Boolean).join(", ")),
    bytes(size),
    number(lines),
    textLinks(id, kind === "video"),
  ];
}

/** Fills a container with what `describe` makes of an answer, or with the reason for none. */
async function fill(container, url, signal, describe, retry) {
  container.setAttribute("aria-busy", "true");
  if (!container.firstChild) container.append(el("p", { class: "muted" }, "Loading…"));
  try {
    container.replaceChildren(...describe(await getJson(url, signal)));
  } catch (error) {
    if (signal.aborted) return;
    container.replaceChildren(failure("This did not load", error, retry));
  }
  container.setAttribute("aria-busy", "false");
}

function turnTo(list) {
  go({ list });
  byId("sources").focus({ preventScroll: true });
  filter.parentElement.scrollIntoView();
}

function showSources({ files, list: page }) {
  const offset = (page - 1) * PAGE_SIZE;
  const url = address("api/sources", { source: sourceGlob(files), limit: PAGE_SIZE, offset });
  const describe = ({ sources, total }) => {
    if (page > 1 && !sources.length) {
      amend({ list: lastPage(total, PAGE_SIZE, page) });
      return [];
    }
    showPager(byId("sources-pager"), page, offset + PAGE_SIZE < total, turnTo);
    listed = sources.map(subject);
    if (current().view === "archive") syncViewer(listed, {});
    const header = ["File", "Date", "Kind", "Size", "Lines", "Its text"];
    if (total) return [table("Sources", header, sources.map(sourceRow))];
    if (!files.trim()) return [nothingIndexed()];
    return [notice("No such file", el("p", {}, "Try a shorter part of its name or folder."))];
  };
  listed = null;
  fill(byId("sources"), url, nextSourcesSignal(), describe, () => showSources(current()));
}

function showOverview() {
  fill(byId("overview"), "api/status", nextOverviewSignal(), overview, showOverview);
}

export function showArchive(state, about) {
  document.title = "Archive · Glyphflow";
  if (!state.hit) closeViewer();
  // A new generation waits until the viewer is closed: it may no longer hold the open source.
  const commit = state.hit && asked ? asked.commit : about?.commit;
  const [before, question] = [asked, JSON.stringify([state.files, state.list])];
  asked = { question, commit };
  if (!state.hit || !before) showOverview(); // a run that commits nothing still leaves a report
  if (question !== before?.question || commit !== before.commit) showSources(state);
  else if (listed) syncViewer(listed, {});
}

export function startArchive() {
  const fillFilter = () => (filter.value = current().files);
  fillFilter();
  addEventListener("popstate", fillFilter);
  onTyping(filter, (isDone) => {
    if (filter.value !== current().files) redraft({ files: filter.value, list: 1 });
    if (isDone) endDraft();
  });
}
