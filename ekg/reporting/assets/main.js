// What the reader has chosen, and how the pointer and the controls change it.

import {
  NONE,
  caseOf,
  holds,
  names,
  opening,
  passes,
  passesOf,
  routes,
  segments,
  span,
  stops,
} from "log.js";
import { describeCase, lifetime } from "case.js";
import { boxesOf, placeOf, plotOf, showSpan, times, visible, zoom } from "figures.js";
import { drawLoad, layOutLoad, loadAt } from "load.js";
import { drawOverview } from "overview.js";
import { drawCase, drawSpectrum, layOutSpectrum, passAt } from "spectrum.js";
import { eventTip, holdTip, loadTip, passTip, segmentTip, showTip, stopTip } from "tips.js";
import { byId, html } from "words.js";
import "search.js";

const DRAG_PIXELS = 4;

const layers = {};
let route = routes[0];
let [picked, hovered] = [NONE, NONE];

function draw() {
  drawSpectrum(route, layers);
  drawCase("picked", picked, route, layers);
  drawLoad(layers);
  hover(NONE);
}

function chooseRoute(number) {
  route = routes[number];
  byId("route").value = number;
  layOutSpectrum(route);
  layOutLoad(route);
  drawOverview(route);
  draw();
}

/** Change to the route that shows most of some segments, unless this one shows as many. */
function chooseRouteOver(wanted) {
  const shown = ({ queues, stations }) =>
    [...queues, ...stations.map((station) => names.queues.length + station)].filter((each) =>
      wanted.includes(each),
    ).length;
  const best = routes.reduce((best, other) => (shown(other) > shown(best) ? other : best), route);
  if (best !== route) chooseRoute(routes.indexOf(best));
}

function pick(caseNumber) {
  picked = caseNumber;
  describeCase(picked);
  drawCase("picked", picked, route, layers);
}

function hover(caseNumber) {
  if (caseNumber === hovered) return;
  hovered = caseNumber;
  drawCase("hovered", hovered, route, layers);
}

function goToCase(caseNumber) {
  chooseRouteOver(passesOf(caseNumber).map((pass) => passes.segment[pass]));
  const life = lifetime(caseNumber);
  if (life) showAround(...life, 0.6 * (life[1] - life[0]) || 30_000);
  pick(caseNumber);
}

function goToDelay({ segments: where, start, end }) {
  chooseRouteOver(where);
  const journey = where.reduce((sum, segment) => sum + 1000 * segments[segment].usual, 0);
  showAround(start, end, Math.max(1.5 * (end - start), journey));
}

function goToHold(hold) {
  const held = names.cases.indexOf(hold.pid);
  if (held !== NONE) goToCase(held);
  goToDelay(hold);
}

const showAround = (start, end, margin) => showSpan(start - margin, end + margin);

function delayAt(delays, { time, y }) {
  const covers = ({ left, right, top, bottom }) =>
    left <= time && time <= right && top <= y && y <= bottom;
  return visible(delays).find((delay) => boxesOf(delay, route.bands).some(covers));
}

function watchPlots() {
  const [spectrum, load] = [plotOf("spectrum"), plotOf("load")];
  let pressedAt;
  spectrum.addEventListener("pointerdown", (pointer) => (pressedAt = pointer.clientX));
  spectrum.addEventListener("click", (pointer) => {
    const pass = passAt(placeOf(pointer, "spectrum"));
    if (pass !== NONE && Math.abs(pointer.clientX - pressedAt) < DRAG_PIXELS) pick(caseOf(pass));
  });
  spectrum.addEventListener("pointerleave", () => hover(NONE));
  for (const [figure, plot] of Object.entries({ spectrum, load })) {
    plot.addEventListener("dblclick", (pointer) => zoom(1 / 3, placeOf(pointer, figure).time));
  }
  times.change.connect(draw);
  addEventListener("resize", draw);
}

function tipAt(pointer) {
  if (plotOf("spectrum").contains(pointer.target)) {
    const place = placeOf(pointer, "spectrum");
    const pass = passAt(place);
    const stop = layers.stops && delayAt(stops, place);
    const hold = layers.holds && delayAt(holds, place);
    hover(pass === NONE ? NONE : caseOf(pass));
    if (pass !== NONE) return passTip(pass);
    return stop ? stopTip(stop) : hold && holdTip(hold);
  }
  if (plotOf("load").contains(pointer.target)) {
    const place = placeOf(pointer, "load");
    const counts = loadAt(place);
    return counts && loadTip(counts, place.time);
  }
  const { segment, event } = pointer.target.closest("[data-segment], [data-event]")?.dataset ?? {};
  return segment ? segmentTip(Number(segment)) : event && eventTip(Number(event));
}

function follow(click) {
  const link = click.target.closest("[data-case], [data-stop], [data-hold], [data-segment]");
  if (!link) return;
  const { case: caseNumber, stop, hold, segment, event } = link.dataset;
  if (caseNumber) goToCase(Number(caseNumber));
  if (stop) goToDelay(stops[stop]);
  if (hold) goToHold(holds[hold]);
  if (segment) chooseRouteOver([Number(segment)]);
  if (!event) byId("spectrum").scrollIntoView({ block: stop || hold ? "center" : "nearest" });
}

function watchControls() {
  byId("route").append(
    ...routes.map(({ stations }, number) => {
      const all = stations.map((station) => names.stations[station]);
      const told = all.length > 3 && all.join("").length > 16 ? [all[0], "…", all.at(-1)] : all;
      return html(
        "option",
        { value: number, title: all.join(" → ") },
        `Route ${number + 1}: ${told.join(" → ")}`,
      );
    }),
  );
  byId("route").addEventListener("change", ({ target }) => chooseRoute(Number(target.value)));
  byId("zoom-in").addEventListener("click", () => zoom(1 / 2));
  byId("zoom-out").addEventListener("click", () => zoom(2));
  byId("zoom-all").addEventListener("click", () => showSpan(...span));
  byId("unpick").addEventListener("click", () => pick(NONE));
  byId("to-case").addEventListener("click", () =>
    byId("case").scrollIntoView({ behavior: "smooth" }),
  );
  for (const box of document.querySelectorAll("[data-layer]")) {
    layers[box.dataset.layer] = box.checked;
    box.addEventListener("change", () => {
      layers[box.dataset.layer] = box.checked;
      draw();
    });
  }
  document.addEventListener("click", follow);
  document.addEventListener("pointermove", (pointer) =>
    showTip(pointer, !pointer.buttons && tipAt(pointer)),
  );
  document.addEventListener("scroll", () => showTip());
}

showSpan(...opening);
watchControls();
watchPlots();
chooseRoute(0);
pick(NONE);
document.body.classList.add("ready");
