// The whole log in a strip: the traffic on the route, its stops and its holds.

import { entered, holds, passesDuring, span, stops } from "log.js";
import { feed, label } from "figures.js";

const SLOTS = 160;

export function drawOverview({ bands }) {
  const width = (span[1] - span[0]) / SLOTS;
  const counts = new Array(SLOTS).fill(0);
  for (const pass of bands.flatMap(({ segment }) => passesDuring(segment, ...span))) {
    counts[Math.min(Math.max(Math.floor((entered(pass) - span[0]) / width), 0), SLOTS - 1)]++;
  }
  const most = Math.max(1, ...counts);
  feed(
    "traffic",
    counts.map((count, slot) => {
      const left = span[0] + slot * width;
      return { left, right: left + width, top: 1 - count / most, bottom: 1 };
    }),
  );
  const marks = (delays, top) =>
    delays
      .filter(({ segments }) => bands.some(({ segment }) => segments.includes(segment)))
      .map(({ start, end }) => ({ left: start, right: end, top, bottom: 1 }));
  feed("overview stops", marks(stops, 0.45));
  feed("overview holds", marks(holds, 0.7));
  label("overview", [{ y: 0.5, name: "Whole log" }]);
}
