// The detail view: what the recogniser thought each character of a hit's line might be.

import { address, getJson } from "./api.js";
import { el } from "./dom.js";
import { visible } from "./format.js";

const SYMBOLS = { "": "∅", " ": "␣" };
const RIGHT_TO_LEFT = /[\p{Script=Arabic}\p{Script=Hebrew}]/u;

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
  const symbol = SYMBOLS[character] ?? visible(character).replace(/^\p{M}/u, "◌$&");
  return el("span", { class: isAsked ? "guess asked" : "guess" }, symbol, el("small", {}, `${percent}`));
}

/** The alternatives that best spell what was typed: at most one a character, and in order. */
function spelling(characters, query) {
  const typed = [...query.normalize("NFKC").toLowerCase()].map((it) => it + it.normalize("NFD")[0]);
  let best = Array(typed.length + 1).fill({ worth: 0, used: [] });
  for (const { alternatives } of characters) {
    const next = [best[0]];
    typed.forEach((forms, index) => {
      const found = alternatives.find(({ character }) => character && forms.includes(character));
      const { worth, used } = best[index];
      const options = [next[index], best[index + 1]];
      if (found) options.push({ worth: worth + 1 + found.probability, used: [...used, found] });
      next.push(options.reduce((a, b) => (b.worth > a.worth ? b : a)));
    });
    best = next;
  }
  return new Set(best.at(-1).used);
}

/** A column of alternatives for each character, gathered into words so that rows break between. */
function words(characters, hit) {
  const matched = characters.filter(({ centre }) => contains(hit.polygon, centre));
  const asked = spelling(matched, hit.query);
  const gathered = [[]];
  for (const character of characters) {
    // Long shots are noise, unless the match rests on one.
    const shown = character.alternatives.filter((each) => asked.has(each) || each.probability >= 0.01);
    const guesses = shown.map((each) => guess(each, asked.has(each)));
    gathered.at(-1).push(el("span", { class: matched.includes(character) ? "stack matched" : "stack" }, guesses));
    if (shown[0]?.character === " ") gathered.push([]);
  }
  return gathered.map((stacks) => el("li", { class: "word", dir: "auto" }, stacks));
}

export async function showEvidence(container, hit, signal) {
  const title = el("h3", {}, "Character alternatives");
  const say = (text) => el("p", { class: "muted" }, text);
  container.replaceChildren(title, say("Loading…"));
  try {
    const line = await getJson(address(`api/lines/${encodeURIComponent(hit.line)}`, { at: hit.at }), signal);
    container.replaceChildren(
      title,
      say("Each character's readings, in per cent; ∅ is none. The match is shaded, and rests on those in bold."),
      el("ol", { class: "characters", dir: RIGHT_TO_LEFT.test(hit.text) ? "rtl" : "ltr" }, words(line.characters, hit)),
    );
  } catch (error) {
    if (!signal.aborted) container.replaceChildren(title, say(visible(error.message)));
  }
}
