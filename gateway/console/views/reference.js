// The control API's reference, drawn from its OpenAPI description.

import { get } from "../lib/api.js";
import { $, h, render } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { Poll } from "../lib/poll.js";
import { table } from "../lib/table.js";

const FIELD_COLUMNS = [
  ["Name", ({ name, required }) => [h("code", {}, name), required && h("small", { class: "warn" }, " required")]],
  ["Type", ({ schema }) => typeOf(schema), "quiet type"],
  ["Description", ({ description, schema }) => [prose(description), defaultOf(schema), nested(schema)], "prose"],
];

const panel = $("#reference");
let schemas = null;

const nameOf = (reference) => reference.split("/").at(-1);
const prose = (text = "") => text.split("`").map((part, index) => (index % 2 ? h("code", {}, part) : part));

function typeOf(schema) {
  if (schema.$ref) return nameOf(schema.$ref);
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(" | ");
  if (schema.enum || "const" in schema) return (schema.enum ?? [schema.const]).join(" | ");
  if (schema.items) return `[${typeOf(schema.items)}]`;
  return schema.format ?? [schema.type ?? "any"].flat().join(" | ");
}

function defaultOf({ default: value = "" }) {
  return value !== "" && value !== null && h("span", { class: "quiet" }, " Default: ", h("code", {}, JSON.stringify(value)));
}

/** The named object that a schema is, holds or may be. */
function objectIn(schema) {
  if (schema.$ref) return schemas[nameOf(schema.$ref)];
  return [schema.items, ...(schema.anyOf ?? [])].filter(Boolean).map(objectIn).find(Boolean);
}

function fields({ properties = {}, required = [] }, { marked = false } = {}) {
  const field = ([name, schema]) => ({ name, schema, description: schema.description, required: marked && required.includes(name) });
  return table(FIELD_COLUMNS, Object.entries(properties).map(field), () => ({}));
}

function nested(schema) {
  const object = objectIn(schema);
  return object?.properties && h("details", {}, h("summary", {}, object.title), fields(object));
}

function content(heading, types = {}, options) {
  const schema = types["application/json"]?.schema;
  const object = schema && objectIn(schema);
  const kinds = Object.keys(types).map((type) => (type === "application/json" ? typeOf(schema) : type));
  return [h("h3", {}, heading, h("code", {}, kinds.join(" or "))), object && fields(object, options)];
}

function operation({ method, route, operationId, description = "", parameters = [], requestBody, responses }) {
  const [[status, success], ...errors] = Object.entries(responses);
  const error = ([code, response]) => h("li", {}, h("code", {}, code), ` ${response.description}`);
  return h(
    "details",
    { class: "operation", "data-key": operationId },
    h("summary", {}, h("b", { "data-method": method }, method.toUpperCase()), h("code", {}, route), h("span", {}, prose(description))),
    parameters.length > 0 && [h("h3", {}, "Parameters"), table(FIELD_COLUMNS, parameters, () => ({}))],
    requestBody && content(requestBody.required ? "Body" : "Body, optional", requestBody.content, { marked: true }),
    content(`Answer, ${status}`, success.content),
    h("h3", {}, "Errors", h("code", {}, '{"detail": "…"}')),
    h("ul", {}, errors.map(error)),
  );
}

function show(described) {
  if (!described) return;
  schemas = described.components.schemas;
  const operations = Object.entries(described.paths).flatMap(([route, methods]) =>
    Object.entries(methods).map(([method, details]) => ({ method, route, ...details })),
  );
  const section = ([tag, members]) => [h("h2", {}, words(tag)), members.map(operation)];
  const sections = [...Map.groupBy(operations, ({ tags }) => tags[0])];
  render($(".reference", panel), h("p", {}, described.info.description), sections.map(section));
}

// It is drawn once, or a redraw would fold what the reader has opened.
new Poll({ element: panel, every: Infinity, load: async (signal) => !schemas && get("openapi.json", {}, signal), show });
