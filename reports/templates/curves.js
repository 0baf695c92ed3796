// Draws a packed curve of explorer.py in the style of chart.html.

const GAP = 255;

function element(tag, attributes = {}, ...children) {
  const drawn = ["svg", "line", "rect", "path", "text"].includes(tag);
  const node = drawn
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children); // strings become text, never markup
  return node;
}

function unpack([low, high, packed], count) {
  if (packed === undefined) {
    return Array.from({ length: count }, (_, i) => low + ((high - low) * i) / (count - 1 || 1));
  }
  const bytes = Array.from(atob(packed), (character) => character.charCodeAt(0));
  return bytes.map((byte) => (byte === GAP ? null : low + ((high - low) * byte) / (GAP - 1)));
}

function scale([low, high], margin) {
  const spare = (high - low) * margin || (high > low ? 0 : 1);
  const [from, to] = [low - spare, high + spare];
  const decade = 10 ** Math.floor(Math.log10((to - from) / 6));
  const step = decade * [1, 2, 5, 10].find((size) => size * decade >= (to - from) / 6);
  const ticks = [];
  for (let i = Math.ceil(from / step); i * step <= to; i++) ticks.push(+(i * step).toPrecision(9));
  return { ticks, pct: (value) => (100 * (value - from)) / (to - from) };
}

function curveChart(title, xTitle, yTitle, [packedX, packedY], rule) {
  const ys = unpack(packedY);
  const xs = unpack(packedX, ys.length);
  const [across, up] = [scale(packedX, 0), scale(packedY, 0.04)];
  const label = (value) => String(value).replace("-", "−");
  const svg = element("svg", { width: "100%", height: "100%", role: "img", "aria-label": title });
  const upright = (kind, x) => element("line", { class: kind, x1: x, x2: x, y1: 0, y2: "100%" });
  for (const tick of across.ticks) {
    const x = `${across.pct(tick)}%`;
    svg.append(upright("grid", x));
    svg.append(element("text", { class: "x-tick", x, y: "100%", dy: "1.3em" }, label(tick)));
  }
  for (const tick of up.ticks) {
    const y = `${100 - up.pct(tick)}%`;
    svg.append(element("line", { class: "grid", x1: 0, x2: "100%", y1: y, y2: y }));
    svg.append(element("text", { class: "y-tick", x: -6, y, dy: "0.35em" }, label(tick)));
  }
  // Samples at uneven times are dots: a line between them would invent a waveform.
  const isUneven = packedX.length > 2;
  const steps = ys.map((y, i) => {
    if (y === null) return "";
    const point = `${across.pct(xs[i]).toFixed(2)} ${(100 - up.pct(y)).toFixed(2)}`;
    return isUneven || i === 0 || ys[i - 1] === null ? `M${point}h0` : `L${point}`;
  });
  const path = element("path", { class: isUneven ? "line dots" : "line", d: steps.join("") });
  const stretched = { viewBox: "0 0 100 100", preserveAspectRatio: "none", color: "#0072b2" };
  svg.append(element("rect", { class: "frame", width: "100%", height: "100%" }));
  svg.append(element("svg", stretched, path));
  if (rule && across.pct(rule.x) <= 100) {
    const x = `${across.pct(rule.x)}%`;
    svg.append(upright("rule", x));
    svg.append(element("text", { class: "rule-label", x, y: "1.2em", dx: 4 }, rule.label));
  }
  const labelWidth = Math.max(...up.ticks.map((tick) => label(tick).length));
  return element(
    "figure",
    { class: "chart" },
    element("figcaption", {}, title),
    element("div", { class: "y-title" }, yTitle),
    element("div", { class: "plot", style: `height: 170px; margin-left: ${labelWidth + 1.5}ch` }, svg),
    element("div", { class: "x-title" }, xTitle),
  );
}
