// Create a batch of events, and the CORR and DF edges that can be made once they exist.
// An edge names its ends by their place in one list, the known nodes and then the new ones. So
// nothing is looked up in an index, and one plan serves an empty database and a full one. The
// columns come in two maps, as Neo4j would plan anew for each length of a list parameter.
CYPHER replan=skip
CALL () {
  UNWIND $edges.known AS node
  MATCH (n) WHERE elementId(n) = node
  RETURN collect(n) AS known
}
CALL () {
  WITH $events AS new, $events.timestamp AS time, $events.tmin AS low, $events.tmax AS high
  UNWIND range(0, new.count - 1) AS i
  CREATE (e:Event:Ekg {
    Log: $log, EventID: new.EventID[i], Activity: new.Activity[i], lifecycle: new.lifecycle[i],
    pid: new.pid[i], rid: new.rid[i], qid: new.qid[i],
    observed: new.observed[i], route_certain: new.route_certain[i],
    position: new.position[i], row: new.row[i], step: new.step[i], run: new.run[i],
    tmin_by: new.tmin_by[i], tmax_by: new.tmax_by[i],
    timestamp: CASE WHEN time.seconds[i] IS NOT NULL
      THEN datetime.fromepoch(time.seconds[i], time.nanos[i]) END,
    tmin: CASE WHEN low.seconds[i] IS NOT NULL
      THEN datetime.fromepoch(low.seconds[i], low.nanos[i]) END,
    tmax: CASE WHEN high.seconds[i] IS NOT NULL
      THEN datetime.fromepoch(high.seconds[i], high.nanos[i]) END
  })
  RETURN collect(e) AS created
}
CALL (created) {
  UNWIND $events.inferred AS i
  WITH created[i] AS e
  SET e:Inferred
}
CALL (created) {
  UNWIND range(0, size($events.others) - 1) AS i
  WITH i, created[i] AS e
  SET e += $events.others[i]
}
CALL (created) {
  UNWIND keys($events.times) AS name
  UNWIND range(0, size(created) - 1) AS i
  WITH name, i, created[i] AS e, $events.times[name] AS time WHERE time.seconds[i] IS NOT NULL
  SET e[name] = datetime.fromepoch(time.seconds[i], time.nanos[i])
}
WITH created, known + created AS nodes
CALL (nodes) {
  WITH $edges.corr.event AS events, $edges.corr.entity AS entities, $edges.corr.qualifiers AS roles
  UNWIND range(0, size(events) - 1) AS i
  WITH nodes[events[i]] AS e, nodes[entities[i]] AS n, roles[i] AS qualifiers
  CREATE (e)-[:CORR {qualifier: qualifiers[0], qualifiers: qualifiers}]->(n)
}
CALL (nodes) {
  UNWIND $edges.follows AS df
  UNWIND range(0, size(df.source) - 1) AS i
  WITH df, i, nodes[df.source[i]] AS a, nodes[df.target[i]] AS b
  CREATE (a)-[:$(df.type) {ID: df.id[i], certain: df.certain[i]}]->(b)
}
RETURN [e IN created | elementId(e)] AS nodes
