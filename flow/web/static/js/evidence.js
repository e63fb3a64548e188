// The detail view: what the recogniser thought each character of a hit's line might be.

import { address, getJson } from "./api.js";
import { el } from "./dom.js";
import { visible } from "./format.js";

const SYMBOLS = { "": "∅", " ": "␣" };

/** A point is inside if a ray from it crosses an odd number of edges. */
function contains(polygon, [x, y]) {
  const crossed = polygon.filter(([x0, y0], index) => {
    const [x1, y1] = polygon.at(index - 1);
    return y0 > y !== y1 > y && x < x0 + ((x1 - x0) * (y - y0)) / (y1 - y0);
  });
  return crossed.length % 2 === 1;
}

function guess({ character, probability }, isAsked) {
  const percent = probability < 0.005 ? "<1" : Math.round(100 * probability);
  const symbol = SYMBOLS[character] ?? visible(character);
  return el("span", { class: isAsked ? "guess asked" : "guess" }, symbol, el("small", {}, `${percent}`));
}

function stack({ centre, alternatives }, hit, typed) {
  const isMatched = contains(hit.polygon, centre);
  const asked = isMatched && alternatives.find(({ character }) => typed.has(character));
  // Long shots are noise, unless the match rests on one.
  const shown = alternatives.filter((each) => each === asked || each.probability >= 0.01);
  const guesses = shown.map((each) => guess(each, each === asked));
  return el("li", { class: isMatched && "matched" }, guesses);
}

export async function showEvidence(container, hit, signal) {
  const title = el("h3", {}, "Character alternatives");
  const say = (text) => el("p", { class: "muted" }, text);
  container.replaceChildren(title, say("Loading…"));
  try {
    const line = await getJson(address(`api/lines/${encodeURIComponent(hit.line)}`), signal);
    const typed = new Set(hit.query.normalize("NFKC").toLowerCase().normalize("NFD") + hit.query);
    container.replaceChildren(
      title,
      say("Each character's readings, in per cent; ∅ is none. The match is shaded."),
      el("ol", { class: "characters" }, line.characters.map((each) => stack(each, hit, typed))),
    );
  } catch (error) {
    if (!signal.aborted) container.replaceChildren(title, say(visible(error.message)));
  }
}
