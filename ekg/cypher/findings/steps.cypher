// The steps from station to station that some cases take, as they were logged. $events has three
// lists: the `nodes`, the number of each one's case, and if clocks are corrected, `shifts` in µs.
// $sensors maps an activity and a lifecycle to twice its station's number, plus 1 for a complete.
// A repair may have changed an event, so its loaded_ and filled_ properties are asked first.
UNWIND range(0, size($events.nodes) - 1) AS row
MATCH (e) WHERE elementId(e) = $events.nodes[row]
WITH row, e.position AS position,
     CASE WHEN e.filled_timestamp IS NULL THEN coalesce(e.loaded_timestamp, e.timestamp) END AS at,
     $sensors[e.Activity][CASE WHEN $lifecycles AND e.filled_lifecycle IS NULL
       THEN coalesce(e.loaded_lifecycle, e.lifecycle, '') ELSE '' END] / 2 AS station
WHERE station IS NOT NULL
WITH $events.cases[row] AS pid, station,
     at.epochMillis * 1000 + at.microsecond % 1000 + coalesce($events.shifts[row], 0) AS time
ORDER BY position
WITH pid, collect(station) AS stations, collect([time]) AS times
// An event without a time goes right after the event of its case that is above it in the log.
UNWIND range(0, size(times) - 1) AS i
WITH pid, i, stations[i] AS station,
     coalesce(times[i][0], last([above IN times[..i] WHERE above[0] IS NOT NULL])[0]) AS time
ORDER BY time IS NOT NULL, time, i
WITH pid, collect(station) AS trace
UNWIND range(1, size(trace) - 1) AS i
RETURN DISTINCT trace[i - 1] AS source, trace[i] AS target
