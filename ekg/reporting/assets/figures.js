// The Bokeh plots of plots.py: their shared time range, their sources, and what all of them draw.

import { span, stops } from "log.js";
import { byId, html } from "words.js";

while (!Bokeh.documents[0]?.is_idle) await new Promise((resume) => setTimeout(resume, 10));

const models = new Map([...Bokeh.documents[0].all_models].map((model) => [model.name, model]));

export const model = (name) => models.get(name);
export const times = model("times");

export function showSpan(start, end) {
  const width = Math.min(Math.max(end - start, times.min_interval), span[1] - span[0]);
  start = Math.max(span[0], Math.min(start, span[1] - width));
  times.setv({ start, end: start + width });
}

export function zoom(factor, focus = (times.start + times.end) / 2) {
  showSpan(focus - (focus - times.start) * factor, focus + (times.end - focus) * factor);
}

/** The length of about a `count`th of the view. It changes in steps, so a pan leaves it alone. */
export function slotOf(count) {
  return 2 ** (Math.ceil(2 * Math.log2((times.end - times.start) / count)) / 2);
}

/** Give a source new rows, each an object with that source's columns. */
export function feed(name, rows) {
  const source = model(name);
  const columns = Object.keys(source.data);
  if (rows.length === 0 && source.data[columns[0]].length === 0) return;
  source.data = Object.fromEntries(columns.map((key) => [key, rows.map((row) => row[key])]));
}

export const plotOf = (figure) => byId(figure).querySelector(".plot");

/** The time at the pointer, and its height from 0 at the top of a figure's frame to 1. */
export function placeOf(pointer, figure) {
  const { left, width } = plotOf(figure).getBoundingClientRect();
  const { top, height } = byId(figure).querySelector(".labels").getBoundingClientRect();
  const perPixel = (times.end - times.start) / width;
  const time = times.start + (pointer.clientX - left) * perPixel;
  return { time, y: (pointer.clientY - top) / height, perPixel, height };
}

/** Write labels down the left of a figure. Each has a height `y`, a `name` and maybe a `note`. */
export function label(figure, labels) {
  const elements = labels.map(({ y, name, note }) =>
    html(
      "div",
      { style: `top: ${100 * y}%`, title: name },
      name,
      note ? html("small", {}, note) : "",
    ),
  );
  byId(figure)
    .querySelector(".labels")
    .replaceChildren(...elements);
}

export function setHeight(figure, pixels) {
  byId(figure).style.setProperty("--height", `${Math.round(pixels)}px`);
}

/** A time, moved to just outside the view if it is far off or unbounded. */
export function nearView(time) {
  const reach = 100 * (times.end - times.start);
  return Math.min(Math.max(time, times.start - reach), times.end + reach);
}

/** The background of a figure: a rule between bands, some of them tinted, and the stops. */
export function drawBands(figure, bands, withStops) {
  const { start: left, end: right } = times;
  const stripes = bands.filter(({ tinted }) => tinted);
  feed(
    `${figure} stripes`,
    stripes.map((band) => ({ ...band, left, right })),
  );
  feed(
    `${figure} rules`,
    bands.map(({ top }) => ({ x0: left, x1: right, y0: top, y1: top })),
  );
  feed(`${figure} stops`, withStops ? visible(stops).flatMap((stop) => boxesOf(stop, bands)) : []);
}

/** The stops or holds that reach into the view. */
export function visible(delays) {
  return delays.filter(({ start, end }) => end >= times.start && start <= times.end);
}

/** Where a stop or a hold is drawn. */
export function boxesOf({ segments, start, end }, bands) {
  return bands
    .filter(({ segment }) => segments.includes(segment))
    .map(({ top, bottom }) => ({ top, bottom, left: nearView(start), right: nearView(end) }));
}
