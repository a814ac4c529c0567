// Why a case was late: the holds that delayed it, the costliest first.
// A hold is a stay or a belt's stop that was much longer than usual and waited for nothing else.
// `delay` is the seconds that this case lost by it, `at` the activities that waited, and `held` the
// case in the hold. It may also have been at a station in `could_be`. No rows: no hold delayed it.
// This reads the estimated times.
// Needs reasons.
//
// $pid (pid): the case
MATCH (log:EkgLog {ID: $log, state: 'repaired'})
USING INDEX SEEK log:EkgLog(ID)
MATCH (bag:Entity:Ekg {Log: $log, EntityType: 'pid', ID: $pid})
USING INDEX SEEK bag:Entity(Log, EntityType, ID)
MATCH (bag)<-[:CORR]-(e:Ekg)
MATCH path = (e)<-[waited:DELAYED]-(hold:Hold)
WITH hold, e, waited, path ORDER BY e.step
WITH hold, sum(waited.delay) AS delay, collect(DISTINCT e.Activity) AS at, collect(path) AS paths
RETURN hold.hold AS hold, round(delay, 6) AS delay, at, hold.rid AS rid, hold.station AS station,
       hold.qid AS qid, hold.pid AS held, hold.start AS start, hold.end AS end,
       hold.excess AS excess, hold.could_be AS could_be,
       paths AS graph
ORDER BY delay DESC, hold
