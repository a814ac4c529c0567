// Why an event's window is what it is: the logged event that bounds it at each end.
// The `bound` lies `seconds` from that event's time, by the least times and the proved orders
// between the two. A row is empty where nothing bounds that end. --exact may narrow it further.
// Needs reasons.
//
// $event (event): the id of the event
MATCH (log:EkgLog {ID: $log, state: 'repaired'})
USING INDEX SEEK log:EkgLog(ID)
MATCH (e:Event:Ekg {Log: $log, EventID: $event})
USING INDEX SEEK e:Event(Log, EventID)
UNWIND ['tmin', 'tmax'] AS end
// An event that its own logged time bounds does not say so.
WITH e, end, coalesce(e[end + '_by'],
  CASE WHEN e.observed AND coalesce(e.timed, true) AND e[end] IS NOT NULL THEN e.EventID END) AS cause
OPTIONAL CALL (cause) {
  MATCH (by:Event:Ekg {Log: $log, EventID: cause})
  USING INDEX SEEK by:Event(Log, EventID)
  RETURN by
}
RETURN end, e[end] AS bound, by.EventID AS event_id, by.pid AS pid, by.Activity AS activity,
       by.timestamp AS timestamp, duration.inSeconds(by.timestamp, e[end]).microseconds / 1e6 AS seconds,
       by.pid = e.pid AS same_case,
       [each IN [e, by] WHERE each IS NOT NULL] + [path = (e)-[:DF_pid|DF_rid]-() | path] AS graph
ORDER BY end DESC
