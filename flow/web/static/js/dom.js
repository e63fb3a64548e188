// Building elements. Strings only ever become text nodes, so nothing from a store is parsed as HTML.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.slice("on".length), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

/** An HTML element. An attribute such as `onclick` takes a listener; empty children are left out. */
export function el(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function setCurrent(node, value) {
  if (value) node.setAttribute("aria-current", value);
  else node.removeAttribute("aria-current");
}

/** A link's click listener, which leaves "open in a new tab" and the like to the browser. */
export function onPlainClick(action) {
  return (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    action();
  };
}

/** Calls `action` once typing has paused, and not in the middle of composing a character. */
export function onTyping(input, action) {
  let timer;
  const wait = (event) => {
    clearTimeout(timer);
    if (!event.isComposing) timer = setTimeout(action, 150);
  };
  input.addEventListener("input", wait);
  input.addEventListener("compositionend", wait);
}
