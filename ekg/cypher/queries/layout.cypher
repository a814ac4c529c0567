// The queues of the log's model, with their stations and travel times.
// `capacity` and `max_travel` are empty where there is no limit.
// Needs a model.
MATCH (log:EkgLog {ID: $log})
USING INDEX SEEK log:EkgLog(ID)
WHERE log.state IN ['loaded', 'repaired']
MATCH (source:Station:Ekg {Log: $log})
USING INDEX SEEK source:Station(Log, ID)
WHERE source.ID IS NOT NULL
MATCH path = (source)-[queue:QUEUE]->(target)
RETURN queue.ID AS qid, source.ID AS from, target.ID AS to, queue.travel AS travel,
       queue.fifo AS fifo, queue.logged AS logged, queue.capacity AS capacity,
       queue.max_travel AS max_travel,
       path AS graph
ORDER BY qid
