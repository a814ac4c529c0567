// For each of some entities, its first event after a time, or with $way -1 its last before it.
// With $loaded, times are those of the load. Among events of one time, the DF edges decide.
UNWIND $ids AS id
MATCH (n:Entity:Ekg {Log: $log, EntityType: $type, ID: id})
USING INDEX SEEK n:Entity(Log, EntityType, ID)
CALL (n, id) {
  MATCH (n)<-[:CORR]-(e:Ekg)
  WITH e, CASE WHEN NOT $loaded THEN e.timestamp
    WHEN e.filled_timestamp IS NULL THEN coalesce(e.loaded_timestamp, e.timestamp) END AS at
  WITH e, $way * (at.epochMillis * 1000 + at.microsecond % 1000 - $time) AS away WHERE away > 0
  WITH e ORDER BY away, $way * e.position LIMIT 1
  MATCH path = (e) ((a)-[r]-(b) WHERE NOT $loaded AND type(r) = $df AND r.ID = id
    AND b.timestamp = a.timestamp AND (startNode(r) = a) = ($way < 0))* (nearest)
  RETURN nearest ORDER BY length(path) DESC LIMIT 1
}
RETURN collect(elementId(nearest)) AS nodes
