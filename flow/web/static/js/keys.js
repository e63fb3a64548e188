// The keyboard: "/" goes to the search box, and the arrow keys move among the hits.

import { byId } from "./dom.js";

/** The nearest card in the row below (direction 1) or above (-1). */
function across(cards, from, direction) {
  const origin = from.getBoundingClientRect();
  const offsets = cards.map((card) => {
    const { top, left } = card.getBoundingClientRect();
    return { card, down: (top - origin.top) * direction, aside: Math.abs(left - origin.left) };
  });
  const beyond = offsets.filter(({ down }) => down > 1);
  return beyond.sort((a, b) => a.down - b.down || a.aside - b.aside)[0]?.card;
}

function destination({ key, target }) {
  const query = byId("query");
  const cards = [...document.querySelectorAll(".card")];
  if (target === query) return key === "ArrowDown" ? cards[0] : null;
  if (key === "/") return target.matches("[type=text]") ? null : query;
  const index = cards.indexOf(target);
  if (index < 0) {
    // From anywhere else that has no use for them, the arrows lead to the first hit in view.
    const isFree = ["ArrowDown", "ArrowRight"].includes(key) && !target.matches("select, input:not([type=checkbox])");
    return isFree ? cards.find((card) => card.getBoundingClientRect().bottom > 0) : null;
  }
  const moves = {
    ArrowLeft: () => cards[index - 1],
    ArrowRight: () => cards[index + 1],
    ArrowUp: () => across(cards, target, -1) ?? query,
    ArrowDown: () => across(cards, target, 1),
    Home: () => cards[0],
    End: () => cards.at(-1),
    Escape: () => query,
  };
  return moves[key]?.();
}

export function listenToKeys() {
  document.addEventListener("keydown", (event) => {
    const isForOthers = event.ctrlKey || event.metaKey || event.altKey || event.isComposing || event.defaultPrevented;
    if (isForOthers || byId("viewer").open || byId("search").hidden) return;
    const next = destination(event);
    if (!next) return;
    event.preventDefault();
    next.focus();
    if (event.key === "/") next.select();
  });
}
