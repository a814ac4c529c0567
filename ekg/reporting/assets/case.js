// The picked case: its events as a table and as a partial order.

import { NONE, events, eventsOf, lifecycleOf, names } from "log.js";
import { orderAround } from "order.js";
import { byId, counted, day, html, shortened, spell, timeOfDay } from "words.js";

const hasTruth = events.truth.some(Number.isFinite);
const hasLikely = events.likelyLow.some(Number.isFinite);

export function describeCase(caseNumber) {
  const picked = caseNumber !== NONE;
  byId("case-details").hidden = byId("unpick").hidden = byId("to-case").hidden = !picked;
  byId("case-name").textContent = picked ? `Case ${names.cases[caseNumber]}` : "One case";
  byId("case-note").textContent = picked
    ? summary(caseNumber)
    : "Click a line in the spectrum, or find a case, to see its events and the order around them.";
  if (!picked) return;
  byId("to-case").textContent = `See case ${shortened(names.cases[caseNumber], 24)} ↓`;
  byId("order").replaceChildren(orderAround(caseNumber));
  byId("events").tBodies[0].replaceChildren(...eventsOf(caseNumber).map(row));
}

/** The first and the last time of a case, or nothing if it has none. */
export function lifetime(caseNumber) {
  const known = eventsOf(caseNumber)
    .map((event) => events.time[event])
    .filter(Number.isFinite);
  return known.length ? [Math.min(...known), Math.max(...known)] : undefined;
}

export function sourceOf(event) {
  if (events.station[event] === NONE) return "set aside";
  if (events.observed[event]) return events.caseCertain[event] ? "observed" : "case guessed";
  if (events.certain[event]) return "inferred";
  const chance = events.percent[event];
  return chance === NONE ? "route guessed" : `route guessed, ${chance}% likely`;
}

function summary(caseNumber) {
  const own = eventsOf(caseNumber);
  const inferred = own.filter((event) => !events.observed[event]).length;
  const life = lifetime(caseNumber);
  const took = life ? `, in ${spell(life[1] - life[0])} on ${day(life[0])}` : "";
  return `${counted(own.length, "event")}, ${inferred} of them inferred${took}.`;
}

function row(event) {
  const width = events.high[event] - events.low[event];
  const cells = [
    names.activities[events.activity[event]],
    events.station[event] === NONE ? "—" : lifecycleOf(event),
    names.stations[events.station[event]] ?? "—",
    names.queues[events.queue[event]] ?? "—",
    sourceOf(event),
    ...[events.time, events.low, events.high].map((column) => timeOfDay(column[event])),
    width === 0 ? "" : spell(width),
    ...(hasLikely ? [events.likelyLow, events.likelyHigh] : []).map((end) => timeOfDay(end[event])),
    ...(hasTruth ? [timeOfDay(events.truth[event])] : []),
  ];
  const look = { class: events.observed[event] ? "seen" : "unseen" };
  return html("tr", look, ...cells.map((cell) => html("td", {}, cell)));
}
