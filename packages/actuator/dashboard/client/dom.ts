// Text only ever becomes text nodes here, so no name or error message can be taken for markup.

type Attributes = Readonly<Record<string, string>>;

export const byId = <E extends HTMLElement>(id: string) => document.getElementById(id) as E;

function fill<E extends Element>(node: E, attributes: Attributes, children: (Node | string)[]): E {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag: string, attributes: Attributes = {}, ...children: (Node | string)[]) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag: string, attributes: Attributes, ...children: Node[]) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** Leaves equal text alone, so that a selection survives and a screen reader does not repeat it. */
export function setText(node: Node, text: string) {
  if (node.textContent !== text) node.textContent = text;
}

export function setPill(node: HTMLElement, { tone, label }: { tone: string; label: string }) {
  node.className = `pill ${tone}`;
  setText(node, label);
}

type View<Context extends unknown[]> = { node: ChildNode; update: (...context: Context) => void };

/** Returns a function that makes `parent` show a list. An item keeps its view, and so its focus and selection. */
export function listIn<Item, Context extends unknown[]>(parent: Node, create: (item: Item) => View<Context>) {
  let views = new Map<Item, View<Context>>();
  return (items: readonly Item[], ...context: Context) => {
    const focused = document.activeElement as HTMLElement;
    const before = views;
    views = new Map(items.map((item) => [item, before.get(item) ?? create(item)]));
    for (const [item, { node }] of before) if (!views.has(item)) node.remove();
    let place = parent.firstChild;
    for (const { node, update } of views.values()) {
      update(...context);
      if (node === place) place = place.nextSibling;
      else parent.insertBefore(node, place);
    }
    if (focused !== document.activeElement && focused.isConnected) focused.focus({ preventScroll: true });
  };
}
