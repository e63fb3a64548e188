// Small parts that several views share.

import { el } from "./dom.js";
import { visible } from "./format.js";

export function button(label, onclick, attributes = {}) {
  return el("button", { type: "button", onclick, ...attributes }, label);
}

/** Browsers keep their clipboard API from a server on plain HTTP, but still copy a selection. */
function copySelected(text, beside) {
  const box = el("textarea", { class: "unseen", readonly: true }, text);
  beside.after(box);
  box.select();
  const isCopied = document.execCommand("copy");
  box.remove();
  beside.focus();
  return isCopied;
}

/** A button that copies what `getText` returns, and says for a moment whether it did. */
export function copyButton(getText, attributes) {
  const copy = async () => {
    const text = getText();
    const isCopied = await navigator.clipboard?.writeText(text).then(() => true, () => false);
    made.textContent = isCopied || copySelected(text, made) ? "Copied" : "Not copied";
    setTimeout(() => (made.textContent = "Copy"), 2000);
  };
  const made = button("Copy", copy, { class: "quiet", "aria-live": "polite", ...attributes });
  return made;
}

/** An empty state: what is so, then what to do about it. */
export function notice(title, ...content) {
  return el("div", { class: "notice" }, el("h2", {}, title), ...content);
}

export function nothingIndexed() {
  const command = el("code", {}, "glyphflow index FOLDER --store STORE");
  return notice("Nothing is indexed yet", el("p", {}, "Run ", command, ". This page will follow."));
}

export function failure(title, error, retry) {
  // Trying again cannot cure a bad request.
  const isPassing = !error.status || error.status >= 500;
  const box = notice(title, el("p", {}, visible(error.message)));
  if (error.status === 401) box.append(button("Sign in", () => location.reload()));
  else if (isPassing) box.append(button("Try again", retry));
  box.setAttribute("role", "alert");
  return box;
}

/** A description list of [term, description] pairs; a row that is false is left out. */
export function pairs(className, rows) {
  const items = rows.filter(Boolean).flatMap(([term, it]) => [el("dt", {}, term), el("dd", {}, it)]);
  return el("dl", { class: className }, items);
}

export function table(label, header, rows) {
  const head = el("tr", {}, header.map((name) => el("th", { scope: "col" }, name)));
  // On a phone each row is a block, in which a cell needs its own label.
  const cell = (content, column) => el("td", { "data-label": header[column] }, el("span", {}, content));
  const body = rows.map((cells) => el("tr", {}, cells.map(cell)));
  const content = el("table", {}, el("thead", {}, head), el("tbody", {}, body));
  return el("div", { class: "table", role: "region", "aria-label": label, tabindex: 0 }, content);
}

/** A table cell's content that may take several lines. */
export const wraps = (...content) => el("span", { class: "wraps" }, ...content);

/** The page to show in place of one that lies past the end. */
export const lastPage = (total, size, page) => Math.max(Math.min(Math.ceil(total / size), page - 1), 1);

export function showPager(nav, page, hasMore, turnTo) {
  nav.hidden = page === 1 && !hasMore;
  nav.replaceChildren(
    button("← Previous", () => turnTo(page - 1), { disabled: page === 1 }),
    el("span", { class: "muted" }, `Page ${page}`),
    button("Next →", () => turnTo(page + 1), { disabled: !hasMore }),
  );
}
