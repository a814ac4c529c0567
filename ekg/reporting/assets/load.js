// The cases on each belt of the route over time, one belt below the other.

import { firstRow, loads, rowsOf, segments } from "log.js";
import { drawBands, feed, label, setHeight, slotOf, times } from "figures.js";

const BAND_PIXELS = 42;
const MOST_STEPS = 2400;
const HEADROOM = 1.12;

let bands = [];

export function layOutLoad({ queues }) {
  bands = queues.map((segment, row) => {
    const rows = rowsOf(loads.queue, segment);
    const [peak, most] = [loads.load, loads.most].map((column) =>
      greatest(column.subarray(...rows)),
    );
    // An unbounded window can make the possible load dwarf the estimate.
    const { places } = segments[segment];
    const full = HEADROOM * Math.max(1, places ?? 0, Math.min(most, 2 * peak + 2));
    const [top, bottom] = [row / queues.length, (row + 1) / queues.length];
    return { segment, rows, peak, places, full, top, bottom, tinted: row % 2 === 0 };
  });
  setHeight("load", Math.min(Math.max(bands.length, 2) * BAND_PIXELS, 2400));
  label(
    "load",
    bands.map(({ segment, top, bottom, peak, places }) => ({
      y: (top + bottom) / 2,
      name: segments[segment].name,
      note: places === null ? `up to ${peak}` : `up to ${peak}, capacity ${places}`,
    })),
  );
}

export function drawLoad(layers) {
  const curves = bands.map((band) => {
    const steps = stepsInView(band.rows, Math.min(500, MOST_STEPS / bands.length));
    return Object.fromEntries(
      ["load", "least", "most"].map((count) => [count, curve(band, steps, count)]),
    );
  });
  drawBands("load", bands, layers.stops);
  feed(
    "capacity",
    bands
      .filter(({ places }) => places !== null)
      .map(({ top, bottom, places, full }) => {
        const y = bottom - (places / full) * (bottom - top);
        return { x0: times.start, x1: times.end, y0: y, y1: y };
      }),
  );
  feed(
    "estimated",
    curves.map(({ load }) => load),
  );
  feed(
    "possible",
    curves.map(({ least, most }) => between(least, most)),
  );
  feed(
    "certain",
    curves.map(({ least }, row) =>
      between(least, {
        xs: [least.xs[0], least.xs.at(-1)],
        ys: [bands[row].bottom, bands[row].bottom],
      }),
    ),
  );
}

/** The queue at a place in the figure, and its counts at that time. */
export function loadAt({ time, y }) {
  const band = bands[Math.floor(y * bands.length)];
  return band && { queue: band.segment, ...countsAt(band.rows, rowAfter(band.rows, time) - 1) };
}

const greatest = (counts) => counts.reduce((most, count) => Math.max(most, count), 0);
const rowAfter = (rows, time) => firstRow(...rows, (row) => loads.time[row], time);

function countsAt([first], row) {
  if (row < first) return { load: 0, least: 0, most: 0 };
  return { load: loads.load[row], least: loads.least[row], most: loads.most[row] };
}

function stepsInView(rows, room) {
  const [first, last] = [rowAfter(rows, times.start), rowAfter(rows, times.end)];
  if (last - first > room) return slots(rows, slotOf(room));
  const edges = [times.start, ...loads.time.subarray(first, last), times.end];
  return edges
    .slice(1)
    .map((end, step) => ({ start: edges[step], end, ...countsAt(rows, first + step - 1) }));
}

/** Equal slots of time, each with the means of the counts. The true mean is between the bounds. */
function slots(rows, width) {
  const steps = [];
  let start = Math.floor(times.start / width) * width;
  for (let row = rowAfter(rows, start); start < times.end; start += width) {
    const step = { start, end: start + width, load: 0, least: 0, most: 0 };
    for (let since = start; since < step.end;) {
      const { load, least, most } = countsAt(rows, row - 1);
      const until = row < rows[1] && loads.time[row] < step.end ? loads.time[row++] : step.end;
      const share = (until - since) / width;
      step.load += share * load;
      step.least += share * least;
      step.most += share * most;
      since = until;
    }
    steps.push(step);
  }
  return steps;
}

function curve({ top, bottom, full }, steps, count) {
  const [xs, ys] = [[], []];
  for (const step of steps) {
    const y = bottom - Math.min(step[count] / full, 1) * (bottom - top);
    if (y === ys.at(-1)) {
      xs[xs.length - 1] = step.end;
    } else {
      xs.push(step.start, step.end);
      ys.push(y, y);
    }
  }
  return { xs, ys };
}

function between(lower, upper) {
  return { xs: lower.xs.concat(upper.xs.toReversed()), ys: lower.ys.concat(upper.ys.toReversed()) };
}
