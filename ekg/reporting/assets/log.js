// The repaired log, as page.py packed it. A table is an object of columns; times are milliseconds.

const data = JSON.parse(document.getElementById("data").textContent);

export const NONE = -1;
export const { span, opening, names, segments, routes, stops, holds } = data;
export const [events, passes, loads] = await Promise.all(
  [data.events, data.passes, data.loads].map(unpackTable),
);

// A bound or a true time comes as its distance from the event's time.
for (const name of ["low", "high", "likelyLow", "likelyHigh", "truth"]) {
  events.time.forEach((time, event) => (events[name][event] += data.origin + (time || 0)));
}
for (const table of [events, loads]) table.time = table.time.map((time) => data.origin + time);

async function unpackTable({ integers, seconds }) {
  const table = {};
  for (const [name, text] of Object.entries(integers)) {
    const column = (table[name] = await unpack(text, Int32Array));
    for (let row = 1; row < column.length; row++) column[row] += column[row - 1];
  }
  for (const [name, text] of Object.entries(seconds)) {
    table[name] = (await unpack(text, Float64Array)).map((microseconds) => microseconds / 1000);
  }
  return table;
}

async function unpack(text, Column) {
  const letters = atob(text);
  const packed = new Uint8Array(letters.length).map((_, at) => letters.charCodeAt(at));
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = Column.BYTES_PER_ELEMENT;
  const rows = planes.length / size;
  const bytes = new Uint8Array(planes.length);
  for (let rank = 0; rank < size; rank++) {
    for (let row = 0; row < rows; row++) bytes[row * size + rank] = planes[rank * rows + row];
  }
  return new Column(bytes.buffer);
}

/** The first row from `first` up to `last` whose key is at least `value`, if keys ascend. */
export function firstRow(first, last, key, value) {
  while (first < last) {
    const middle = (first + last) >>> 1;
    if (key(middle) < value) first = middle + 1;
    else last = middle;
  }
  return first;
}

/** Where the rows with one value begin and end in a sorted column. */
export function rowsOf(column, value) {
  return [value, value + 1].map((each) => firstRow(0, column.length, (row) => column[row], each));
}

export function eventsOf(caseNumber) {
  const [first, last] = rowsOf(events.case, caseNumber);
  return Array.from({ length: last - first }, (_, step) => first + step);
}

const passFrom = new Int32Array(events.case.length).fill(NONE);
passes.enter.forEach((event, pass) => (passFrom[event] = pass));

export function passesOf(caseNumber) {
  return eventsOf(caseNumber)
    .map((event) => passFrom[event])
    .filter((pass) => pass !== NONE);
}

export const lifecycleOf = (event) => (events.complete[event] ? "complete" : "start");
export const entered = (pass) => events.time[passes.enter[pass]];
export const left = (pass) => events.time[passes.leave[pass]];
export const stay = (pass) => left(pass) - entered(pass);
export const caseOf = (pass) => events.case[passes.enter[pass]];

const longestStay = new Float64Array(segments.length);
passes.segment.forEach((segment, pass) => {
  longestStay[segment] = Math.max(longestStay[segment], stay(pass));
});

/** The passes through a segment that overlap a span of time, in the order of entering. */
export function passesDuring(segment, start, end) {
  const [first, last] = rowsOf(passes.segment, segment);
  const found = [];
  let pass = firstRow(first, last, entered, start - longestStay[segment]);
  for (; pass < last && entered(pass) <= end; pass++) if (left(pass) >= start) found.push(pass);
  return found;
}
