// Describes a page as values, and changes the document to match. Text never becomes markup.

const SVG = "http://www.w3.org/2000/svg";
const TYPED_INTO = ["value", "checked"];

/** @type {WeakMap<Node, VNode>} What each element was last drawn from. */
const drawnFrom = new WeakMap();

/**
 * An element. A child that is false or null keeps its place, so its neighbours keep their focus.
 * @param {string} tag With any classes, as in "p.hint".
 * @param {Record<string, unknown> | Child} [first] Its attributes and handlers, or a child.
 * @param {Child[]} rest
 * @returns {VNode}
 */
export function h(tag, first, ...rest) {
  const isProps = first?.constructor === Object && !Object.hasOwn(Object(first), "children");
  const props = isProps ? /** @type {Record<string, unknown>} */ (first) : {};
  return { tag, props, children: flatten(isProps ? rest : [/** @type {Child} */ (first), rest]) };
}

/** @param {Child} child @returns {(VNode | string)[]} */
function flatten(child) {
  if (Array.isArray(child)) return child.flatMap(flatten);
  if (child === false || child == null) return [""];
  return [typeof child === "object" ? child : String(child)];
}

/** @param {Element} element @param {string} name @param {unknown} value */
function setAttribute(element, name, value) {
  if (name.startsWith("on")) Reflect.set(element, name, value ?? null);
  else if (name.startsWith("aria-") && value != null) element.setAttribute(name, String(value));
  else if (value === false || value == null) element.removeAttribute(name);
  else element.setAttribute(name, value === true ? "" : String(value));
}

/** @param {Element} element @param {VNode} wanted */
function update(element, wanted) {
  const [before, now] = [drawnFrom.get(element)?.props ?? {}, wanted.props];
  drawnFrom.set(element, wanted);
  for (const name of Object.keys({ ...before, ...now })) {
    if (before[name] === now[name] || name === "key" || TYPED_INTO.includes(name)) continue;
    const classes = name === "class" && [...wanted.tag.split(".").slice(1), now.class || ""];
    setAttribute(element, name, classes ? classes.join(" ") : now[name]);
  }
  draw(element, wanted.children);
  for (const name of TYPED_INTO) {
    if (name in now && Reflect.get(element, name) !== now[name])
      Reflect.set(element, name, now[name]);
  }
}

/** @param {Element} parent @param {VNode} wanted */
function create(parent, wanted) {
  const [name, ...classes] = wanted.tag.split(".");
  const inSvg = name === "svg" || parent.namespaceURI === SVG;
  const element = inSvg ? document.createElementNS(SVG, name) : document.createElement(name);
  element.classList.add(...classes);
  return element;
}

/**
 * Make an element's children as described, changing only what differs.
 * @param {Element} parent @param {Child} children
 */
export function draw(parent, children) {
  const wanted = flatten(children);
  wanted.forEach((child, place) => {
    const node = parent.childNodes[place];
    const put = (/** @type {Node} */ fresh) =>
      node ? node.replaceWith(fresh) : parent.append(fresh);
    if (typeof child === "string") {
      if (!(node instanceof Text)) put(new Text(child));
      else if (node.data !== child) node.data = child;
      return;
    }
    const before = node && drawnFrom.get(node);
    if (
      node instanceof Element &&
      before?.tag === child.tag &&
      before.props.key === child.props.key
    ) {
      update(node, child);
    } else {
      const element = create(parent, child);
      update(element, child);
      put(element);
    }
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}
