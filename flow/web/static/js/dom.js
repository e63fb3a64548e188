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

/** Disables a button or enables it. If it has the focus, that goes to the part of the page around it. */
export function setDisabled(button, isDisabled) {
  if (isDisabled && button === document.activeElement) button.closest("[tabindex]").focus({ preventScroll: true });
  button.disabled = isDisabled;
}

/**
 * Calls `action(false)` when typing pauses, though not in the middle of composing a character, and
 * `action(true)` when it is done: at Enter, on leaving the box, or on letting go of a slider.
 */
export function onTyping(input, action, milliseconds = 150) {
  let [timer, isEdited] = [null, false];
  const wait = (event) => {
    clearTimeout(timer);
    isEdited = true;
    if (!event.isComposing) timer = setTimeout(() => action(false), milliseconds);
  };
  const finish = () => {
    clearTimeout(timer);
    if (isEdited) action(true);
    isEdited = false;
  };
  input.addEventListener("input", wait);
  input.addEventListener("compositionend", wait);
  input.addEventListener("blur", finish);
  input.addEventListener("keydown", (event) => event.key === "Enter" && !event.isComposing && finish());
  if (input.type === "range") input.addEventListener("pointerup", finish);
  addEventListener("popstate", () => {
    clearTimeout(timer); // the box is about to show another step
    isEdited = false;
  });
}
