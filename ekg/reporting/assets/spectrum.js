// The performance spectrum. It draws only what is in view, and never more lines than pixels allow.

import {
  NONE,
  caseOf,
  entered,
  events,
  holds,
  left,
  names,
  passes,
  passesDuring,
  passesOf,
  stay,
  stops,
} from "log.js";
import {
  boxesOf,
  drawBands,
  feed,
  label,
  model,
  nearView,
  plotOf,
  setHeight,
  slotOf,
  times,
  visible,
} from "figures.js";
import { byId, spell } from "words.js";

const MOST_LINES = 3000;
const CLOSEST_PIXELS = 2;
const DETAIL_PIXELS = 4; // between lines, for dashes, windows and sightings to be worth drawing
const REACH_PIXELS = 6;
const LABEL_PIXELS = 110;
const FINEST_WINDOW = 2000; // parts of the view
const VERY_SLOW = 2;
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2; // its multiples fall in step with no pattern in a log
const KINDS = ["observed", "inferred", "guessed"];
const DASHES = Object.fromEntries(
  KINDS.map((kind) => [kind, model(`${kind} lines`).glyph.line_dash]),
);

/** An event with no likely interval, such as an observed one, has its own time for both ends. */
const [likelyLow, likelyHigh] = [events.likelyLow, events.likelyHigh].map((column) =>
  column.map((time, event) => (Number.isFinite(time) ? time : events.time[event])),
);

/** Each entry is a pass on screen, with its band. */
let drawn = [];

export function layOutSpectrum({ bands, stations, levels }) {
  const thinnest = Math.min(...bands.map(({ top, bottom }) => bottom - top));
  setHeight("spectrum", Math.max(Math.min(440, 150 * bands.length), Math.min(20 / thinnest, 2400)));
  label(
    "spectrum",
    stations.map((station, step) => ({ y: levels[step], name: names.stations[station] })),
  );
}

export function drawSpectrum({ bands }, layers) {
  const width = plotOf("spectrum").clientWidth;
  const inView = bands.map((band) => passesDuring(band.segment, times.start, times.end));
  const busiest = Math.max(...inView.map((found) => found.length));
  const room = Math.min(width / CLOSEST_PIXELS, MOST_LINES / bands.length);
  const thinned = busiest > room;
  const detailed = !thinned && busiest <= width / DETAIL_PIXELS;
  drawn = bands.flatMap((band, row) =>
    (thinned ? sample(inView[row], room / busiest, slotOf(room)) : inView[row]).map((pass) => ({
      pass,
      band,
    })),
  );
  drawBands("spectrum", bands, layers.stops);
  for (const kind of KINDS) {
    const faint = !detailed && kind !== "observed";
    model(`${kind} lines`).glyph.setv({
      line_dash: faint ? { value: [] } : DASHES[kind],
      line_alpha: { value: faint ? 0.55 : 1 },
    });
  }
  drawPasses("", drawn, { windows: layers.windows && !thinned, truth: layers.truth && !thinned });
  feed("sightings", detailed ? drawn.flatMap(sightings) : []);
  drawDelays(bands, layers, width);
  byId("hint").textContent = thinned
    ? "Too many to draw: a sample, and the very slow. Zoom in for all, with their windows."
    : "Drag to pan · Ctrl + scroll or double-click to zoom · click a line for its case";
}

function drawDelays(bands, layers, width) {
  const stopped = layers.stops ? visible(stops) : [];
  const held = layers.holds ? visible(holds) : [];
  const stopText = ({ start, end }) => `stopped ${spell(end - start)}`;
  const holdText = ({ excess }) => `held ${spell(1000 * excess)}`;
  // A hold on a queue is a stop, which has its own label.
  const labelled = held.filter((hold) => hold.at_station || !stopped.length);
  feed("stop labels", labelsOn(stopped, bands, width, stopText));
  feed("hold labels", labelsOn(labelled, bands, width, holdText));
  feed(
    "holds",
    held.flatMap((hold) => boxesOf(hold, bands)),
  );
}

/** Draw one case on top of the others, as the "picked" or the "hovered" one. */
export function drawCase(role, caseNumber, { bands }, layers) {
  const own = passesOf(caseNumber).flatMap((pass) =>
    bands.filter(({ segment }) => segment === passes.segment[pass]).map((band) => ({ pass, band })),
  );
  drawPasses(`${role} `, own, layers);
  const likely = own.map((each) => region(each, likelyLow, likelyHigh)).filter(showsBesideLine);
  feed(`${role} likely`, layers.windows ? likely : []);
}

/** The pass whose line is nearest to a place, if any is within reach. */
export function passAt({ time, y, perPixel, height }) {
  let [nearest, distance] = [NONE, REACH_PIXELS];
  for (const { pass, band } of drawn) {
    if (y < band.top || y > band.bottom) continue;
    const across = entered(pass) + (stay(pass) * (y - band.top)) / (band.bottom - band.top) - time;
    const slant = Math.hypot(1, stay(pass) / perPixel / ((band.bottom - band.top) * height));
    const away = Math.abs(across) / perPixel / slant;
    if (away < distance) [nearest, distance] = [pass, away];
  }
  return nearest;
}

export function kindOf(pass) {
  const ends = [passes.enter[pass], passes.leave[pass]];
  if (!ends.every((event) => events.certain[event])) return "guessed";
  return ends.every((event) => events.observed[event]) ? "observed" : "inferred";
}

/** A share of the cases, the same in every band, and in each slot of time one very slow pass. */
function sample(found, share, slot) {
  let lastSlot = NaN;
  return found.filter((pass) => {
    if ((caseOf(pass) * GOLDEN_RATIO) % 1 < share) return true;
    const number = Math.floor(entered(pass) / slot);
    if (passes.pace[pass] !== VERY_SLOW || number === lastSlot) return false;
    lastSlot = number;
    return true;
  });
}

function drawPasses(prefix, shown, { windows, truth }) {
  const lines = { observed: [], inferred: [], guessed: [] };
  for (const each of shown) lines[kindOf(each.pass)].push(line(each, events.time));
  for (const kind of KINDS) feed(prefix + kind, lines[kind]);
  const regions = windows ? shown.map((each) => region(each, events.low, events.high)) : [];
  feed(`${prefix}windows`, regions.filter(showsBesideLine));
  feed(
    `${prefix}truth`,
    truth ? shown.map((each) => line(each, events.truth)).filter(({ x0, x1 }) => x0 <= x1) : [],
  );
}

/** Cut near the edges of the view, since a very long dashed line is slow to draw. */
function line({ pass, band }, time) {
  const [from, to] = [time[passes.enter[pass]], time[passes.leave[pass]]];
  const margin = (times.end - times.start) / 4;
  const [x0, x1] = [from, to].map((x) =>
    Math.min(Math.max(x, times.start - margin), times.end + margin),
  );
  const height = (x, level) =>
    to > from ? band.top + ((x - from) / (to - from)) * (band.bottom - band.top) : level;
  return { x0, x1, y0: height(x0, band.top), y1: height(x1, band.bottom), pace: passes.pace[pass] };
}

function region({ pass, band: { top, bottom } }, low, high) {
  const [enter, leave] = [passes.enter[pass], passes.leave[pass]];
  const xs = [low[enter], high[enter], high[leave], low[leave]];
  return {
    xs: xs.map((x) => (Number.isFinite(x) ? x : nearView(x))),
    ys: [top, top, bottom, bottom],
  };
}

function showsBesideLine({ xs }) {
  return Math.max(xs[1] - xs[0], xs[2] - xs[3]) > (times.end - times.start) / FINEST_WINDOW;
}

function sightings({ pass, band }) {
  const seen = [];
  if (events.observed[passes.enter[pass]]) seen.push({ x: entered(pass), y: band.top });
  if (events.observed[passes.leave[pass]]) seen.push({ x: left(pass), y: band.bottom });
  return seen;
}

/** A label on each stop or hold for which there is room, the longest first. */
function labelsOn(delays, bands, width, textOf) {
  const apart = (LABEL_PIXELS * (times.end - times.start)) / width;
  const labels = [];
  for (const delay of delays.toSorted((a, b) => b.end - b.start - (a.end - a.start))) {
    const [box] = boxesOf(delay, bands).sort((a, b) => b.bottom - b.top - (a.bottom - a.top));
    const middle = (Math.max(delay.start, times.start) + Math.min(delay.end, times.end)) / 2;
    const x = Math.min(Math.max(middle, times.start + apart / 2), times.end - apart / 2);
    const crowded = labels.some((other) => Math.abs(other.x - x) < apart);
    if (!box || crowded || delay.end - delay.start < apart / 12) continue;
    labels.push({ x, y: (box.top + box.bottom) / 2, text: textOf(delay) });
  }
  return labels;
}
