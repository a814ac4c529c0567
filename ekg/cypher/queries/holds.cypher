// The root causes of delay, the costliest first.
// A hold is a stay or a belt's stop that was `excess` seconds longer than usual, and waited for
// nothing else. It delayed `cases`, its own among them, by `delay` seconds in all.
// Needs reasons.
//
// $limit (integer, default 20): how many
MATCH (log:EkgLog {ID: $log, state: 'repaired'})
USING INDEX SEEK log:EkgLog(ID)
MATCH (found:Hold:Ekg {Log: $log})
USING INDEX SEEK found:Hold(Log, number)
WHERE found.number IS NOT NULL
WITH found ORDER BY found.delay DESC, found.number LIMIT toInteger($limit)
RETURN found.hold AS hold, found.rid AS rid, found.station AS station, found.qid AS qid,
       found.pid AS pid, found.start AS start, found.end AS end, found.excess AS excess,
       found.cases AS cases, found.delay AS delay, found.could_be AS could_be,
       [found] + [path = (found)-[:DELAYED]->() | path] AS graph
