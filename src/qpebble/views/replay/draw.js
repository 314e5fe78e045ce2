// Building elements. Text is only ever set as text, never as markup.

const $ = (id) => document.getElementById(id);
const story = JSON.parse($("story").textContent);

function html(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

function add(parent, tag, style, attributes = {}) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  element.setAttribute("class", style);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

function write(parent, style, [x, y], text) {
  const element = add(parent, "text", style, { x, y });
  element.textContent = text;
  return element;
}

const trace = (parent, style, d) => add(parent, "path", style, { d });
const through = (points) => points.map((point, i) => (i ? "L" : "M") + point).join("");
const line = (parent, style, ...points) => trace(parent, style, through(points));
// A stroke of no length with round caps is a dot, so that thousands of dots make one element.
const dots = (points) => points.map((point) => `M${point}h0`).join("");
const between = (a, b, share) => a.map((value, i) => value + (b[i] - value) * share);
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const grouped = (number) => number.toLocaleString("en-US");

function arrow(parent, from, to) {
  const length = distance(from, to);
  if (length < 10) return;
  const [x, y] = between(to, from, 10 / length);
  const [across, down] = [(to[1] - y) / 2, (x - to[0]) / 2];
  line(parent, "arrow", from, [x, y]);
  line(parent, "head", to, [x + across, y + down], [x - across, y - down]);
}

function cross(parent, style, [x, y], arm) {
  const side = 2 * arm;
  trace(parent, style, `M${x - arm},${y - arm}l${side},${side}m0,${-side}l${-side},${side}`);
}

/** Width and height in pixels. A page in a hidden frame has none, and is drawn again later. */
function sizeOf(svg) {
  const { width, height } = svg.getBoundingClientRect();
  return [Math.max(width, 100), Math.max(height, 100)];
}

function blank(svg) {
  svg.replaceChildren();
  return sizeOf(svg);
}
