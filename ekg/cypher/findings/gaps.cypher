// For each step of a case from one station to another, the queues on any route between the two.
UNWIND $steps AS step
MATCH (source:Station:Ekg {Log: $model, ID: step[0]})
USING INDEX SEEK source:Station(Log, ID)
MATCH (target:Station:Ekg {Log: $model, ID: step[1]})
USING INDEX SEEK target:Station(Log, ID)
// A queue is on a route if it lies both ahead of the source and behind the target. With DISTINCT,
// Neo4j searches breadth first and never lists the routes.
CALL (source, target) {
  CALL (source, target) {
    MATCH (source)-[:QUEUE*0..]->(ahead)
    WITH DISTINCT ahead
    MATCH (ahead)-[queue:QUEUE]->()
    RETURN queue
    UNION ALL
    MATCH (target)<-[:QUEUE*0..]-(behind)
    WITH DISTINCT behind
    MATCH (behind)<-[queue:QUEUE]-()
    RETURN queue
  }
  WITH queue, count(*) AS sides WHERE sides = 2
  RETURN collect(queue.ID) AS queues
}
RETURN source.ID AS source, target.ID AS target, queues
