// The further filters of a search: by kind, place and size, and by the fields of the catalogue.

import { getJson } from "./api.js";
import { byId, el, onTyping } from "./dom.js";
import { visible } from "./format.js";

export const UNNARROWED = { kind: "", not_kind: "", region: "", min_height: "", where: "", collapse: "" };
const [panel, fields, height, collapse] = ["more", "fields", "min_height", "collapse"].map(byId);
const menus = ["kind", "not_kind", "region"].map(byId);
let [conditions, catalogue, commit] = [[], {}, null];
let onChange = null;

export const narrowingOf = (state) => Object.fromEntries(Object.keys(UNNARROWED).map((key) => [key, state[key]]));

export const isNarrowed = (state) => Object.values(narrowingOf(state)).some(Boolean);

/** A box for each field, and one more for each further value that the address asks for. */
function showFields() {
  const asked = conditions.map((it) => [it.slice(0, Math.max(it.indexOf("="), 0)), it.slice(it.indexOf("=") + 1)]);
  const isAsked = (name) => asked.some(([other]) => other.toLowerCase() === name.toLowerCase());
  const boxes = [...asked, ...Object.keys(catalogue).filter((name) => !isAsked(name)).map((name) => [name, null])];
  const box = ([name, value], index) => {
    const input = el("input", { type: "text", name, value, list: `values-${index}`, autocomplete: "off" });
    if (value === "") Object.assign(input, { placeholder: "(none)" }).dataset.asksNone = "true";
    input.addEventListener("input", () => Object.assign(input, { placeholder: "" }).removeAttribute("data-asks-none"));
    onTyping(input, onChange);
    const options = (Object.hasOwn(catalogue, name) ? catalogue[name] : []).map((it) => el("option", { value: it }));
    return el("label", {}, visible(name), input, el("datalist", { id: `values-${index}` }, options));
  };
  fields.replaceChildren(...boxes.map(box));
}

export function fillNarrowing(state) {
  for (const menu of menus) {
    const value = state[menu.id];
    if (![...menu.options].some((option) => option.value === value)) menu.add(new Option(value, value));
    menu.value = value;
  }
  height.value = state.min_height && Number((100 * state.min_height).toFixed(4));
  collapse.checked = Boolean(state.collapse);
  conditions = state.where.split("\n").filter(Boolean);
  showFields();
  panel.open ||= isNarrowed(state);
}

export function readNarrowing() {
  const filled = [...fields.querySelectorAll("input")].filter((it) => it.value.trim() || it.dataset.asksNone);
  conditions = filled.map(({ name, value }) => `${name}=${value.trim()}`);
  return {
    ...Object.fromEntries(menus.map((menu) => [menu.id, menu.value])),
    min_height: height.valueAsNumber > 0 ? String(Number((height.valueAsNumber / 100).toFixed(6))) : "",
    where: conditions.join("\n"),
    collapse: collapse.checked ? "true" : "",
  };
}

/** Offers the fields of the store's latest generation. */
export async function followFields(about) {
  if (!about || about.commit === commit) return;
  commit = about.commit;
  const latest = (await getJson("api/fields").catch(() => null))?.fields ?? catalogue;
  if (JSON.stringify(latest) === JSON.stringify(catalogue)) return;
  catalogue = latest;
  panel.open = true;
  showFields();
}

/** `changed` is called as `onTyping` calls its action. */
export function startNarrowing(changed) {
  onChange = changed;
  for (const input of [...menus, collapse]) input.addEventListener("change", () => onChange(true));
  onTyping(height, onChange);
}
