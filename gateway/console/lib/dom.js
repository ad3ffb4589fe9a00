// Building and patching the page. Strings only ever become text nodes, so a client's markup stays text.

const SVG = "http://www.w3.org/2000/svg";

export const $ = (selector, root = document) => root.querySelector(selector);

const isPresent = (value) => value !== undefined && value !== null && value !== false && value !== "";
const nodesOf = (children) => children.flat(Infinity).filter(isPresent);

function build(element, { onclick, ...attributes }, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (isPresent(value) || (name === "value" && value === "")) element.setAttribute(name, value);
  }
  element.onclick = onclick;
  element.append(...nodesOf(children));
  return element;
}

export function h(tag, attributes, ...children) {
  return build(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return build(document.createElementNS(SVG, tag), attributes, children);
}

export function empty(title, ...hint) {
  return h("div", { class: "empty", "data-key": "empty" }, h("strong", {}, title), h("p", {}, hint));
}

/**
 * Make these the children of `target`, touching only what differs, so that focus, scrolling and selected
 * text survive. A child is matched by its `data-key`, or else by its place among its like.
 */
export function render(target, ...children) {
  const focused = target.contains(document.activeElement) ? document.activeElement : null;
  patchChildren(target, h("div", {}, children));
  if (focused && focused !== document.activeElement) {
    (focused.isConnected ? focused : target).focus({ preventScroll: true });
  }
}

function childrenByKey(parent) {
  const counts = {};
  const place = (node) => (counts[node.nodeName] = (counts[node.nodeName] ?? 0) + 1);
  return new Map([...parent.childNodes].map((node) => [`${node.nodeName} ${node.dataset?.key ?? place(node)}`, node]));
}

function patchChildren(target, wanted) {
  const [old, fresh] = [childrenByKey(target), childrenByKey(wanted)];
  for (const [key, node] of old) {
    if (!fresh.has(key)) node.remove();
  }
  let next = target.firstChild;
  for (const [key, node] of fresh) {
    const kept = old.get(key);
    if (kept) patch(kept, node);
    if (kept === next) next = next.nextSibling;
    else target.insertBefore(kept ?? node, next);
  }
}

function patch(node, wanted) {
  if (node.nodeType === Node.TEXT_NODE) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return;
  }
  for (const name of node.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  node.onclick = wanted.onclick;
  patchChildren(node, wanted);
}
