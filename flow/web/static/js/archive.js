// The archive view: what is indexed, how the last runs went, and what could not be read.

import { address, getJson, latestOnly, sourceGlob } from "./api.js";
import { byId, el, onTyping } from "./dom.js";
import { originalLink, textLinks } from "./downloads.js";
import { bytes, clock, count, fileName, folderName, number, visible, when } from "./format.js";
import { failure, nothingIndexed, notice, showPager, table, wraps } from "./widgets.js";

const PAGE_SIZE = 50;
const MOST_RUNS = 5;
const MOST_PROBLEMS = 200;
const RUN_COUNTS = ["indexed", "unchanged", "skipped", "waiting", "pruned"];
const [nextOverviewSignal, nextSourcesSignal] = [latestOnly(), latestOnly()];
const filter = byId("archive-filter");
let page = 1;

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

function overview(status) {
  const runs = status.runs.slice(0, MOST_RUNS).map(runRow);
  return [
    el("p", { class: "muted" }, `Generation ${status.generation}, updated ${when(status.updated)}`),
    totals(status),
    ...problems("Failures", "Repair or replace these files, then index again.", status.failed, "error"),
    ...problems("Warnings", "What could be read of these is indexed.", status.warnings, "warning"),
    ...(runs.length ? [el("h2", {}, "Last runs")] : []),
    ...(runs.length ? [table("Last runs", ["Started", "Outcome", "Files", "Profile", "Took"], runs)] : []),
  ];
}

function sourceRow({ id, source, kind, width, height, duration, pages, lines, size }) {
  const extent = kind === "video" ? clock(duration ?? 0, 0) : pages > 1 && count(pages, "page");
  return [
    named(source, originalLink(id, fileName(source))),
    [kind === "video" ? "Video" : "Picture", `${width} × ${height}`, extent].filter(Boolean).join(", "),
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

function showSources(wanted = page) {
  page = wanted;
  const offset = (page - 1) * PAGE_SIZE;
  const url = address("api/sources", { source: sourceGlob(filter.value), limit: PAGE_SIZE, offset });
  const describe = ({ sources, total }) => {
    showPager(byId("sources-pager"), page, offset + PAGE_SIZE < total, showSources);
    const header = ["File", "Kind", "Size", "Lines", "Its text"];
    if (total) return [table("Sources", header, sources.map(sourceRow))];
    if (!filter.value.trim()) return [nothingIndexed()];
    return [notice("No such file", el("p", {}, "Try a shorter part of its name or folder."))];
  };
  fill(byId("sources"), url, nextSourcesSignal(), describe, showArchive);
}

export function showArchive() {
  document.title = "Archive · Glyphflow";
  fill(byId("overview"), "api/status", nextOverviewSignal(), overview, showArchive);
  showSources();
}

export function startArchive() {
  onTyping(filter, () => showSources(1));
}
