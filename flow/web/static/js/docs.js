// The API reference, drawn from the OpenAPI description, with a form to try each route.

import { address, getJson } from "./api.js";
import { byId, el } from "./dom.js";
import { failure, table, wraps } from "./widgets.js";

const LONGEST_ANSWER = 20000;

/** Text in which `backticks` mark code. */
function prose(text = "") {
  return text.split("`").map((part, index) => (index % 2 ? el("code", {}, part) : part));
}

function typeName(schema) {
  if (schema.$ref) return schema.$ref.split("/").at(-1);
  if (schema.anyOf) return schema.anyOf.map(typeName).join(" or ");
  if (schema.enum) return schema.enum.join(" | ");
  return schema.type === "array" ? `[${typeName(schema.items ?? {})}]` : (schema.type ?? "any");
}

function parameterRow({ name, required, description, schema }) {
  const placeholder = required ? "required" : schema.default;
  const input = el("input", { type: "text", name, required, placeholder, "aria-label": name });
  const type = typeName(schema).replace(" or null", "");
  return [el("code", {}, name), input, wraps(prose(description), el("small", {}, type))];
}

function responseRow([status, { description, content = {} }]) {
  const bodies = Object.entries(content).map(([type, { schema }]) =>
    schema?.$ref ? typeName(schema) : type,
  );
  return [status, wraps(prose(description)), wraps(bodies.join(", "))];
}

async function describeAnswer(response) {
  const type = response.headers.get("Content-Type") ?? "";
  if (type === "application/json") return JSON.stringify(await response.json(), null, 2);
  if (type.startsWith("text/")) return response.text();
  await response.body?.cancel();
  return type;
}

async function tryRoute(form, method, template) {
  const values = Object.fromEntries(new FormData(form));
  const path = template.slice(1).replace(/\{(\w+)\}/g, (_, name) => {
    const value = values[name];
    delete values[name];
    return encodeURIComponent(value);
  });
  const url = address(path, values);
  const answer = await fetch(url, { method }).then(
    async (response) => `${response.status}\n${await describeAnswer(response)}`,
    (error) => error.message,
  );
  form.lastChild.replaceChildren(
    el("p", { class: "clipped" }, el("a", { href: url }, `/${url}`)),
    el("pre", { tabindex: 0 }, answer.slice(0, LONGEST_ANSWER)),
  );
}

function route(path, method, { summary, description, parameters = [], responses }) {
  const onsubmit = (event) => {
    event.preventDefault();
    tryRoute(event.target, method, path);
  };
  const form = el(
    "form",
    { onsubmit },
    el("p", {}, prose(description)),
    parameters.length > 0 && table("Parameters", ["Parameter", "Value", "Meaning"], parameters.map(parameterRow)),
    el("h3", {}, "Responses"),
    table("Responses", ["Status", "Meaning", "Body"], Object.entries(responses).map(responseRow)),
    el("button", {}, "Send"),
    el("div", { role: "status" }),
  );
  const title = el("summary", {}, el("code", {}, `${method} ${path}`), summary);
  return el("details", { class: "route" }, title, form);
}

function model([name, { properties = {} }]) {
  const rows = Object.entries(properties).map(([field, schema]) => [
    el("code", {}, field),
    typeName(schema),
    wraps(prose(schema.description)),
  ]);
  return rows.length ? [el("h3", {}, name), table(name, ["Field", "Type", "Meaning"], rows)] : [];
}

try {
  const { paths, components } = await getJson("openapi.json");
  const routes = Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, operation]) => route(path, method.toUpperCase(), operation)),
  );
  const models = Object.entries(components.schemas).flatMap(model);
  byId("routes").append(...routes, el("h2", {}, "Objects"), ...models);
} catch (error) {
  byId("routes").append(failure("The description did not load", error, () => location.reload()));
}
