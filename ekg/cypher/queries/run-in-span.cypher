// The system-level run of a span of time.
// A row is a DF edge, of any type, between two events in it. Inferred ones count by their estimate.
//
// $start (time): the first moment
// $end (time): the last moment
MATCH (log:EkgLog {ID: $log})
USING INDEX SEEK log:EkgLog(ID)
WHERE log.state IN ['loaded', 'repaired']
WITH datetime($start) AS first, datetime($end) AS last
MATCH (a:Event:Ekg {Log: $log})
USING INDEX SEEK a:Event(Log, timestamp)
WHERE first <= a.timestamp <= last
MATCH path = (a)-[df]->(b)
WHERE type(df) STARTS WITH 'DF_' AND first <= b.timestamp <= last
RETURN a.timestamp AS timestamp, a.EventID AS event_id, a.pid AS pid, a.Activity AS activity,
       type(df) AS edge, df.ID AS entity, df.certain AS certain,
       b.EventID AS next_event_id, b.pid AS next_pid, b.Activity AS next_activity,
       path AS graph
ORDER BY timestamp, a.step, event_id, type(df), entity
