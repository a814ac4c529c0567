// Cases seen one right after the other at a station with a FIFO queue.
// They keep that order for as long as they share FIFO queues and pass no pool. After a repair,
// `kept_on` lists those queues. `headway` is the seconds between the two sightings.
// Needs a model.
//
// $pid (pid, optional): only pairs with this case
// $station (station, optional): only pairs seen at this station
MATCH (log:EkgLog {ID: $log})
USING INDEX SEEK log:EkgLog(ID)
WHERE log.state IN ['loaded', 'repaired']
MATCH (e:Event:Ekg {Log: $log})
USING INDEX SEEK e:Event(Log, EventID)
WHERE e.EventID IS NOT NULL AND e.observed AND e.filled_timestamp IS NULL
  AND e.timestamp IS NOT NULL AND e.pid IS NOT NULL AND e.filled_pid IS NULL
WITH e.Activity AS activity, coalesce(e.lifecycle, '') = 'complete' AS marked, collect(e) AS events
MATCH (station:Station:Ekg {Log: $log})
USING INDEX SEEK station:Station(Log, ID)
WHERE station.ID IS NOT NULL AND station.ID = coalesce($station, station.ID)
  AND activity IN station.names + station.starts + station.completes
  AND (station)-[:QUEUE {fifo: true}]-()
UNWIND events AS e
WITH station, e, activity IN station.completes OR (activity IN station.names AND marked) AS done
ORDER BY e.timestamp, e.position
WITH station, done, collect(e) AS seen
WITH station, done, seen, COLLECT {
  MATCH (s:Station:Ekg {Log: $log})-[queue:QUEUE {fifo: true}]->()
  USING INDEX SEEK s:Station(Log, ID)
  WHERE s.ID IS NOT NULL RETURN queue.ID
} AS fifo, COLLECT {
  MATCH (s:Station:Ekg {Log: $log})-[queue:QUEUE]->()
  USING INDEX SEEK s:Station(Log, ID)
  WHERE s.ID IS NOT NULL AND s.servers <> 1 AND NOT s.fifo RETURN queue.ID
} AS from_pools
UNWIND range(1, size(seen) - 1) AS i
WITH station, done, fifo, from_pools, seen[i - 1] AS a, seen[i] AS b
WHERE a.pid <> b.pid AND a.timestamp < b.timestamp AND coalesce($pid, a.pid) IN [a.pid, b.pid]
// Lay the two routes side by side, as the queue of each event, and see where they part.
OPTIONAL CALL (a, b, fifo, from_pools, done) {
  WITH a, b WHERE a.step IS NOT NULL
  WITH [e IN [a, b] | COLLECT {
    MATCH (e)-[:CORR]->(bag {EntityType: 'pid'})
    MATCH (bag)<-[:CORR]-(each:Ekg)
    RETURN each.qid ORDER BY each.step
  }] AS routes, b.step - a.step AS shift, CASE WHEN done THEN a.step ELSE a.step + 1 END AS leaving
  WITH routes[0] AS route, leaving, [k IN range(-1, size(routes[0])) WHERE NOT coalesce(
    k >= 0 AND k + shift >= 0 AND routes[0][k] IN fifo AND routes[0][k] = routes[1][k + shift], false
  )] AS parted
  WITH route, [k IN parted WHERE k < leaving][-1] + 1 AS low, [k IN parted WHERE k >= leaving][0] AS high
  WITH route, low, high,
       [k IN range(low + 1, high - 1) WHERE route[k] IN from_pools AND route[k] <> route[k - 1]] AS pools
  WITH route[coalesce([k IN pools WHERE k <= a.step][-1], low)..
             coalesce([k IN pools WHERE k > a.step][0], high)] AS shared
  RETURN [k IN range(0, size(shared) - 1) WHERE k = 0 OR shared[k] <> shared[k - 1] | shared[k]] AS kept_on
}
// Grouping lets go of `seen`, which the sort would count against its memory once for each row.
WITH station, done, a, b, collect(kept_on)[0] AS kept_on
RETURN station.ID AS station, CASE WHEN done THEN 'complete' ELSE 'start' END AS lifecycle,
       a.pid AS first, b.pid AS second, a.timestamp AS first_seen,
       duration.inSeconds(a.timestamp, b.timestamp).microseconds / 1e6 AS headway, kept_on
ORDER BY first_seen, station, lifecycle
