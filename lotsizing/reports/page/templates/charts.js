"use strict";
// Draws the charts that charts.py describes. Text only ever enters the page as text nodes, never as markup.

const WIDTH = 360, HEIGHT = 176, TOP = 10, RIGHT = 14, BOTTOM = 24;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const plainNumber = new Intl.NumberFormat("en", { maximumFractionDigits: 6 }).format;
const shortNumber = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

function html(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Round numbers that span low..high in about `count` steps. */
function roundTicks(low, high, count, smallestStep = 0) {
  const rough = Math.max((high - low || 1) / count, smallestStep), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.floor(low / step + 1e-9), last = Math.max(Math.ceil(high / step - 1e-9), first + 1);
  return Array.from({ length: last - first + 1 }, (_, at) => (first + at) * step);
}

/** The axis along the bottom: where each place lies, what it is called, and which values get a label. */
function bottomAxis(x, count) {
  const places = x.values ?? Array.from({ length: count }, (_, at) => at + 1);
  const last = places[count - 1];
  if (!x.start) {
    const ticks = roundTicks(places[0], last, 7, places.every(Number.isInteger) ? 1 : 0);
    const labelled = (tick, at) => [tick, `${at ? "" : `${x.label} `}${shortNumber(tick)}`];
    return {
      places,
      name: (at) => `${x.label} ${plainNumber(places[at])}`,
      ticks: ticks.filter((tick) => tick >= places[0] && tick <= last).map(labelled),
    };
  }
  const dateAt = (at) => new Date(Date.parse(x.start) + at * x.step * 864e5);
  const dayAndMonth = (date) => `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
  const monthAndYear = (date) => `${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
  const every = x.step === 1 && count > 20 ? 7 * Math.ceil(count / 35) : Math.ceil(count / 5);
  const label = count * x.step > 300 ? monthAndYear : dayAndMonth;
  return {
    places,
    name: (at) => `${x.step > 1 ? "From " : ""}${WEEKDAYS[dateAt(at).getUTCDay()]} ${dayAndMonth(dateAt(at))}`,
    ticks: places.filter((_, at) => at % every === 0).map((place) => [place, label(dateAt(place - 1))]),
  };
}

/** Each series with its `points`: [place, bottom, top], where bars stand on the bars before them. */
function stacked(allSeries) {
  const heights = [];
  return allSeries.map((series) => ({
    ...series,
    points: series.y.flatMap((value, step) => {
      const at = series.first + step;
      if (value === null) return [];
      if (series.kind !== "bars") return [[at, series.low?.[step] ?? value, value]];
      const bottom = heights[at] ?? 0;
      return [[at, bottom, (heights[at] = bottom + value)]];
    }),
  }));
}

function shapes({ kind, colour, points }, toX, toY, slot) {
  const path = (type, d) => svg("path", { class: type, style: `--c:var(--${colour})`, d });
  const disc = (radius) => ([at, , top]) =>
    `M${toX(at) - radius},${toY(top)}a${radius},${radius} 0 1 0 ${2 * radius},0a${radius},${radius} 0 1 0 ${-2 * radius},0`;
  const box = ([at, bottom, top]) => `M${toX(at) - 0.4 * slot},${toY(bottom)}V${toY(top)}h${0.8 * slot}V${toY(bottom)}z`;
  const column = ([at]) => `M${toX(at) - slot / 2},${TOP}V${HEIGHT - BOTTOM}h${slot + 0.1}V${TOP}z`;
  const arrow = ([at, , top]) => `M${toX(at) - 3},${toY(top) - 1}l3,-6l3,6z`;
  if (kind === "shade" || kind === "arrows") return [path(kind, points.map(kind === "shade" ? column : arrow).join(""))];
  if (kind === "pin") return [path(kind, points.map(disc(6)).join(""))];
  if (kind === "bars" || (kind === "band" && points.length === 1)) return [path(kind, points.map(box).join(""))];
  if (kind === "band") {
    const edge = (side) => points.map((point) => `${toX(point[0])},${toY(point[side])}`);
    return [path(kind, `M${[...edge(2), ...edge(1).reverse()].join("L")}z`)];
  }
  // A line breaks where a value is missing, and "h0" leaves a dot for a value that stands alone.
  const steps = points.map(([at, , top], n) => `${points[n - 1]?.[0] === at - 1 ? "L" : "M"}${toX(at)},${toY(top)}h0`);
  const hasDots = kind === "dots" || points.length === 1;
  return [path("line", steps.join("")), hasDots && path("dots", points.map(disc(2.5)).join(""))];
}

function readout(allSeries, at) {
  return allSeries.flatMap(({ kind, name, first, y, low, labels }) => {
    const value = y[at - first] ?? null;
    if (value === null || (kind === "bars" && !value)) return [];
    if (kind === "shade") return labels[at - first];
    return kind === "pin" || kind === "arrows" ? name : `${name}: ${low ? `${plainNumber(low[at - first])} to ` : ""}${plainNumber(value)}`;
  });
}

function drawChart(chart) {
  const caption = html("figcaption", {}, chart.title), note = html("p", { class: "note" }, chart.note);
  if (!chart.series.length) return html("figure", { class: "blank" }, caption, note);

  const allSeries = stacked(chart.series);
  const count = Math.max(...allSeries.map((series) => series.first + series.y.length));
  const axis = bottomAxis(chart.x, count);
  const values = allSeries.flatMap((series) => series.points.flatMap((point) => point.slice(1)));
  const levels = roundTicks(Math.min(0, ...values), Math.max(0, ...values), 5);
  const left = 12 + 7 * Math.max(...levels.map((level) => shortNumber(level).length));

  const span = axis.places[count - 1] - axis.places[0], margin = chart.x.values ? span / 30 : 0.5;
  const slot = (WIDTH - left - RIGHT) / (span + 2 * margin), tenth = (value) => Math.round(value * 10) / 10;
  const across = (value) => tenth(left + (value - axis.places[0] + margin) * slot), toX = (at) => across(axis.places[at]);
  const toY = (value) => tenth(TOP + ((levels.at(-1) - value) / (levels.at(-1) - levels[0])) * (HEIGHT - TOP - BOTTOM));

  const cursor = svg("path", { class: "cursor" });
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${chart.title}. ${chart.note}` },
    ...levels.flatMap((level) => [
      svg("path", { class: level ? "grid" : "zero", d: `M${left},${toY(level)}H${WIDTH - RIGHT}` }),
      svg("text", { x: left - 6, y: toY(level) + 4, "text-anchor": "end" }, shortNumber(level)),
    ]),
    ...axis.ticks.flatMap(([value, text]) => [
      svg("path", { class: "zero", d: `M${across(value)},${HEIGHT - BOTTOM}v4` }),
      svg("text", { x: across(value), y: HEIGHT - 7, "text-anchor": "middle" }, text),
    ]),
    ...allSeries.flatMap((series) => shapes(series, toX, toY, slot)),
    cursor,
  );
  const keys = allSeries.map(({ kind, colour, name }) =>
    html("span", {}, html("i", { class: kind, style: `--c:var(--${colour})` }), name));
  const tip = html("div", { class: "tip", hidden: "" });

  picture.onpointermove = picture.onpointerdown = (event) => {
    const frame = picture.getBoundingClientRect(), x = ((event.clientX - frame.left) / frame.width) * WIDTH;
    const distances = axis.places.map((_, at) => Math.abs(toX(at) - x)), at = distances.indexOf(Math.min(...distances));
    cursor.setAttribute("d", `M${toX(at)},${TOP}V${HEIGHT - BOTTOM}`);
    tip.textContent = [axis.name(at), ...readout(chart.series, at)].join("\n");
    tip.style.cssText = x < WIDTH / 2 ? "right:0" : "left:0";
    tip.hidden = false;
  };
  picture.onpointerleave = () => {
    cursor.removeAttribute("d");
    tip.hidden = true;
  };
  return html("figure", {}, caption, picture, html("div", { class: "legend" }, ...keys), note, tip);
}
