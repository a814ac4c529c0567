// The stations to which an order seen at each sensor carries: forwards and backwards along FIFO
// queues. A pool is reached but not passed, so its starts tell only of the way there, and its
// completes only of the way on. With DISTINCT, Neo4j searches breadth first and lists no routes.
UNWIND $sensors AS sensor
MATCH (here:Station:Ekg {Log: $model, ID: sensor.station})
USING INDEX SEEK here:Station(Log, ID)
CALL (sensor, here) {
  MATCH (here)-[way:QUEUE*0..]->(station)
  WHERE all(queue IN way WHERE queue.fifo AND (startNode(queue).fifo
    OR startNode(queue).servers = 1 OR sensor.complete AND startNode(queue) = here))
  RETURN DISTINCT station
  UNION
  MATCH (here)<-[way:QUEUE*0..]-(station)
  WHERE all(queue IN way WHERE queue.fifo AND (endNode(queue).fifo
    OR endNode(queue).servers = 1 OR NOT sensor.complete AND endNode(queue) = here))
  RETURN DISTINCT station
}
RETURN sensor.number AS sensor, collect(station.ID) AS stations
