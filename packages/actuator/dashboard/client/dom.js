// Text only ever becomes text nodes here, so no name or error message can be taken for markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** Leaves equal text alone, so that a selection survives and a screen reader does not repeat it. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function setPill(node, { tone, label }) {
  node.className = `pill ${tone}`;
  setText(node, label);
}

/**
 * Returns a function that makes `parent` show a list of items. `create(item)` gives a `{ node, update? }`,
 * which is kept for as long as its item is in the list, and with it focus and selection.
 */
export function listIn(parent, create) {
  let views = new Map();
  return (items, ...context) => {
    const focused = document.activeElement;
    const before = views;
    views = new Map(items.map((item) => [item, before.get(item) ?? create(item)]));
    for (const [item, { node }] of before) if (!views.has(item)) node.remove();
    let place = parent.firstChild;
    for (const { node, update } of views.values()) {
      update?.(...context);
      if (node === place) place = place.nextSibling;
      else parent.insertBefore(node, place);
    }
    if (focused !== document.activeElement && focused.isConnected) focused.focus({ preventScroll: true });
  };
}
