// Who held up a case, back to the first cause.
// The first row is the case, at the station where it waited longest. A case is `ready` once its
// queue's travel time is over. It is held up by the case in the next row if it took that one's
// place, and the place had not recovered by then. The last row found a free place: it was itself
// slow (`served`), late (`waited`, perhaps in a `stoppage`), or `blocked_by` a full queue ahead.
// This reads the estimated times. `certain` is true while the order of the cases is proved.
// Needs a repair.
//
// $pid (pid): the case
// $rid (rid, optional): look at this resource, not the one with the longest wait
MATCH (log:EkgLog {ID: $log, state: 'repaired'})
USING INDEX SEEK log:EkgLog(ID)
WITH COLLECT {
  MATCH (station:Station:Ekg {Log: $log}) USING INDEX SEEK station:Station(Log, ID)
  WHERE station.ID IS NOT NULL RETURN station
} AS stations
MATCH (bag:Entity:Ekg {Log: $log, EntityType: 'pid', ID: $pid})
USING INDEX SEEK bag:Entity(Log, EntityType, ID)
MATCH (bag)<-[:CORR]-(start:Ekg {lifecycle: 'start'})<-[:DF_pid]-(enter {lifecycle: 'complete'})
WHERE start.rid = coalesce($rid, start.rid)
// Several stations may share the resource.
WITH start, enter, [s IN stations WHERE coalesce(s.rid, s.ID) = start.rid] AS stations
UNWIND stations AS station
MATCH (station)<-[queue:QUEUE {ID: start.qid}]-()
WITH start, stations, coalesce(station.servers, 1) AS servers,
     duration.inSeconds(enter.timestamp, start.timestamp).microseconds / 1e6 - queue.travel AS waited
ORDER BY round(coalesce(waited, 0), 6) DESC, start.step LIMIT 1
WITH start, stations, servers, COLLECT {
  UNWIND stations AS station MATCH (station)<-[queue:QUEUE]-() RETURN queue
} AS queues
CALL (start, stations, servers, queues) {
  // One place. Go back through its events: from a complete to its start, and from a start to the
  // event before it if that held it up.
  WITH start WHERE servers = 1
  MATCH (start) ((later)<-[steps:DF_rid]-(earlier) WHERE
    CASE later.lifecycle WHEN 'complete' THEN EXISTS { (earlier)-[:DF_pid]->(later) } ELSE EXISTS {
      MATCH (enter {lifecycle: 'complete'})-[:DF_pid]->(later)
      WITH enter, [q IN queues WHERE q.ID = later.qid][0] AS queue,
           [s IN stations WHERE earlier.Activity IN s.names + s.starts + s.completes][0] AS at
      WHERE round(duration.inSeconds(earlier.timestamp, enter.timestamp).microseconds / 1e6 + queue.travel
        - at.recovery - CASE earlier.lifecycle WHEN 'start' THEN at.service ELSE 0 END, 6) < 0
      RETURN enter
    } END)* (e)
  // One row for each case: its start, or its complete if the log begins with that.
  WHERE e.lifecycle = 'start' OR NOT EXISTS { (e)<-[:DF_pid]-(own {lifecycle: 'start'})-[:DF_rid]->(e) }
  RETURN e, size(steps) AS back, all(step IN steps WHERE step.certain) AS certain
  UNION ALL
  // K places. The n-th case to enter takes the place that is the (n - K)-th to come free.
  WITH start WHERE servers <> 1
  MATCH (start)-[:CORR]->(resource:Entity {EntityType: 'rid'})
  MATCH (resource)<-[:CORR]-(e:Ekg) WHERE e.timestamp <= start.timestamp
    AND (e.lifecycle = 'start' OR NOT EXISTS { (e)<-[:DF_pid]-({lifecycle: 'start', rid: e.rid}) })
  WITH e, [s IN stations WHERE e.Activity IN s.names + s.starts + s.completes][0] AS at,
       [(e)-[:DF_pid]->(done {lifecycle: 'complete', rid: e.rid}) WHERE e.lifecycle = 'start' | done][0] AS done,
       [(enter {lifecycle: 'complete'})-[:DF_pid]->(e {lifecycle: 'start'}) | enter.timestamp][0]
         + duration({microseconds: toInteger(round([q IN queues WHERE q.ID = e.qid][0].travel * 1e6))}) AS ready
  WITH e, ready, coalesce(done, e) AS done, coalesce(done, e).timestamp + duration({microseconds: toInteger(round(
         1e6 * (at.recovery + CASE WHEN done IS NULL AND e.lifecycle = 'start' THEN at.service ELSE 0 END)))}) AS free
  ORDER BY e.timestamp, ready, free
  WITH collect({e: e, done: done, ready: ready, free: free}) AS uses
  WITH uses, COLLECT { UNWIND range(0, size(uses) - 1) AS n RETURN n ORDER BY uses[n].free, n } AS freed,
       coalesce(toIntegerOrNull(servers), size(uses)) AS places
  WITH uses, reduce(chain = [n IN range(0, size(uses) - 1) WHERE uses[n].e = start], n IN range(size(uses) - 1, places, -1) |
    CASE WHEN n = chain[-1] AND freed[n - places] < n AND uses[n].ready < uses[freed[n - places]].free
      THEN chain + freed[n - places] ELSE chain END) AS chain
  WITH [n IN chain | uses[n]] AS chain
  UNWIND range(0, size(chain) - 1) AS back
  // Who took whose place is proved only where the times are known.
  RETURN chain[back].e AS e, back, all(k IN range(1, back) WHERE coalesce(
    chain[k].done.tmin = chain[k].done.tmax AND chain[k - 1].e.tmin = chain[k - 1].e.tmax, false)) AS certain
}
WITH e, back, certain, [q IN queues WHERE q.ID = e.qid][0] AS queue,
     [s IN stations WHERE e.Activity IN s.names + s.starts + s.completes][0] AS station
OPTIONAL MATCH (enter {lifecycle: 'complete'})-[:DF_pid]->(e {lifecycle: 'start'})
OPTIONAL MATCH (e {lifecycle: 'start'})-[:DF_pid]->(done {lifecycle: 'complete'})
WITH *, enter.timestamp + duration({microseconds: toInteger(round(coalesce(queue.travel, 0) * 1e6))}) AS ready,
     duration.inSeconds(e.timestamp, done.timestamp).microseconds / 1e6 AS served
RETURN e.pid AS pid, e.rid AS rid, e.EventID AS event_id, ready, e.timestamp AS timestamp,
       duration.inSeconds(ready, e.timestamp).microseconds / 1e6 AS waited, served,
       COLLECT { MATCH (stop:Stoppage)-[:DELAYED]->(e) RETURN stop.stoppage ORDER BY stop.start }[0] AS stoppage,
       certain, station.ID AS station,
       // It stayed long, and left at the very time that a finite queue let a case out.
       COLLECT {
         MATCH (station)-[ahead:QUEUE {ID: done.qid}]->(), (done)-[:DF_qid]-(out {lifecycle: 'start'})
         WHERE served > station.service AND out.timestamp = done.timestamp
           AND (ahead.capacity = 0 OR ahead.capacity > 0 AND out.pid <> e.pid)
         RETURN ahead.ID
       }[0] AS blocked_by,
       [path = (e)-[:DF_rid]->() | path] + [path = (e)<-[:DF_rid|DELAYED]-() | path] AS graph
ORDER BY back
