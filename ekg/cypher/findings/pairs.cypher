// The orders seen among $nodes, the observed events of a span of time: neighbours at one sensor
// whose times differ. Each row's `last` goes into the next span, so that no pair is lost between two.
UNWIND $nodes AS node
MATCH (e) WHERE elementId(e) = node
WITH node, e.position AS position, coalesce(e.loaded_timestamp, e.timestamp) AS time,
     $sensors[e.Activity][CASE WHEN $lifecycles AND e.filled_lifecycle IS NULL
       THEN coalesce(e.loaded_lifecycle, e.lifecycle, '') ELSE '' END] AS sensor
WHERE sensor IS NOT NULL
WITH sensor, node, position, time ORDER BY time, position
WITH sensor, collect(node)[-1] AS last, collect(position) AS seen, collect(time) AS times
WITH sensor, last, seen, [i IN range(1, size(seen) - 1) WHERE times[i - 1] <> times[i]] AS apart
RETURN sensor, [i IN apart | seen[i - 1]] AS first, [i IN apart | seen[i]] AS second, last
