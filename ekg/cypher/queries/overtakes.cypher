// Cases that entered a queue after another and left it first.
// `certain` is true if the windows allow no other order; otherwise only the estimate says so.
// Where `fifo` is true, the overtake contradicts the model.
// Needs queues.
//
// $qid (qid, optional): only this queue
MATCH (log:EkgLog {ID: $log})
USING INDEX SEEK log:EkgLog(ID)
WHERE log.state IN ['loaded', 'repaired']
MATCH (queue:Entity:Ekg {Log: $log, EntityType: 'qid'})
USING INDEX SEEK queue:Entity(Log, EntityType, ID)
WHERE queue.ID IS NOT NULL AND queue.ID = coalesce($qid, queue.ID)
CALL (queue) {
  MATCH (queue)<-[:CORR]-(enter:Ekg)-[:DF_pid]->(leave)
  WHERE leave.qid = queue.ID AND coalesce(enter.lifecycle, 'complete') = 'complete'
    AND enter.timestamp <= leave.timestamp
  WITH enter, leave ORDER BY enter.timestamp, leave.timestamp
  WITH collect(enter) AS enters, collect(leave) AS leaves
  WITH enters, leaves, COLLECT {
    UNWIND range(0, size(leaves) - 1) AS i RETURN i ORDER BY leaves[i].timestamp, i
  } AS leaving
  // Of two cases that swap, one moves by at least half the places between them. So each case is
  // compared only with those within twice its own move, and never all with all.
  UNWIND range(0, size(leaving) - 1) AS place
  WITH enters, leaves, leaving[place] AS i, place - leaving[place] AS move WHERE move <> 0
  UNWIND range(i, i + 2 * move, sign(move)) AS j
  WITH enters, leaves, CASE WHEN i < j THEN i ELSE j END AS slow, CASE WHEN i < j THEN j ELSE i END AS fast
  WHERE slow >= 0 AND leaves[fast].timestamp < leaves[slow].timestamp
  // A pair may be found from both sides. Unlike DISTINCT, grouping also lets go of the lists.
  RETURN enters[slow] AS slow_in, leaves[slow] AS slow_out,
         enters[fast] AS fast_in, leaves[fast] AS fast_out, count(*) AS sides
}
RETURN queue.ID AS qid, fast_in.pid AS pid, slow_in.pid AS overtook,
       fast_in.timestamp AS entered, fast_out.timestamp AS left,
       log.state = 'loaded' OR coalesce(slow_in.tmax < fast_in.tmin AND fast_out.tmax < slow_out.tmin
         AND all(e IN [slow_in, slow_out, fast_in, fast_out]
                 WHERE e.route_certain AND coalesce(e.pid_certain, true)), false) AS certain,
       COLLECT {
         MATCH (station:Station:Ekg {Log: $log})-[belt:QUEUE {ID: queue.ID}]->()
         USING INDEX SEEK station:Station(Log, ID)
         WHERE station.ID IS NOT NULL
         RETURN belt.fifo
       }[0] AS fifo,
       [path = (slow_in)-[:DF_pid]->() | path] + [path = (fast_in)-[:DF_pid]->() | path] AS graph
ORDER BY entered, qid, pid, overtook
