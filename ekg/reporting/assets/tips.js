// What the pointer rests on, in words. Each tip is a list of lines, of which the first is its title.

import { caseOf, entered, events, left, lifecycleOf, names, passes, segments, stay } from "log.js";
import { sourceOf } from "case.js";
import { kindOf } from "spectrum.js";
import { byId, counted, day, html, spell, timeOfDay } from "words.js";

const OFFSET = 16;

export function showTip(pointer, lines) {
  const tip = byId("tip");
  tip.hidden = !lines;
  if (!lines) return;
  tip.replaceChildren(...lines.filter(Boolean).map((line) => html("div", {}, line)));
  const beside = (at, size, room) =>
    at + OFFSET + size > room ? Math.max(0, at - OFFSET - size) : at + OFFSET;
  const x = beside(pointer.clientX, tip.offsetWidth, innerWidth - OFFSET);
  const y = beside(pointer.clientY, tip.offsetHeight, innerHeight);
  tip.style.transform = `translate(${x}px, ${y}px)`;
}

export function passTip(pass) {
  const segment = passes.segment[pass];
  const doubted = [passes.enter[pass], passes.leave[pass]].find((event) => !events.certain[event]);
  const kind = doubted === undefined ? kindOf(pass) : sourceOf(doubted);
  return [
    `Case ${names.cases[caseOf(pass)]}`,
    `${segments[segment].name} (${kind})`,
    `${spell(stay(pass))}, where ${spell(1000 * segments[segment].usual)} is usual`,
    `In ${timeOfDay(entered(pass))} ${leeway(passes.enter[pass])}`,
    `Out ${timeOfDay(left(pass))} ${leeway(passes.leave[pass])}`,
  ];
}

export function eventTip(event) {
  return [
    `Case ${names.cases[events.case[event]]}`,
    `${names.activities[events.activity[event]]} (${lifecycleOf(event)}, ${sourceOf(event)})`,
    `${timeOfDay(events.time[event])} ${leeway(event)}`,
    events.likelyHigh[event] > events.likelyLow[event] &&
      `Likely from ${timeOfDay(events.likelyLow[event])} to ${timeOfDay(events.likelyHigh[event])}`,
  ];
}

export function stopTip({ start, end, cases }) {
  return [
    `Belt stopped for ${spell(end - start)}`,
    `${day(start)}, ${timeOfDay(start)} to ${timeOfDay(end)}`,
    `${counted(cases, "case")} caught`,
  ];
}

export function holdTip({ place, could_be: others, at_station: atStation, ...hold }) {
  return [
    `Hold at ${[place, ...(atStation ? others : [])].join(" or ")}`,
    `Case ${hold.pid}, ${spell(1000 * hold.excess)} longer than usual`,
    `${counted(hold.cases, "case")} delayed, by ${spell(1000 * hold.delay)} in all`,
  ];
}

export function loadTip({ queue, load, least, most }, time) {
  return [
    segments[queue].name,
    `${counted(load, "case")} at ${timeOfDay(time)}`,
    least === most ? "for certain" : `certainly ${least}, possibly ${most}`,
    segments[queue].places !== null && `Capacity ${segments[queue].places}`,
  ];
}

export function segmentTip(segment) {
  const { cases, usual, wait, window, places } = segments[segment];
  return [
    segments[segment].name,
    `Passed ${counted(cases, "time")}${cases ? `, usually in ${spell(1000 * usual)}` : ""}`,
    places !== null && `Holds ${counted(places, "case")} at a time`,
    wait !== null && `Mean wait ${spell(1000 * wait)}`,
    window !== null && `Mean window ${spell(1000 * window)}`,
  ];
}

function leeway(event) {
  const width = events.high[event] - events.low[event];
  return width === 0 ? "" : `(window ${spell(width)})`;
}
