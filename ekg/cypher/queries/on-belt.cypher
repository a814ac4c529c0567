// Who was on a belt at a given time: certainly, or possibly.
// Every row is a case that the windows allow there. `certainly` is true if they allow nothing
// else, and `estimated` if the estimate has it there. A case is on the belt from the moment it
// enters until just before it leaves; both events must be in the log, observed or inferred.
//
// $qid (qid): the queue
// $time (time): the moment
MATCH (log:EkgLog {ID: $log})
USING INDEX SEEK log:EkgLog(ID)
WHERE log.state IN ['loaded', 'repaired']
MATCH (queue:Entity:Ekg {Log: $log, EntityType: 'qid', ID: $qid})
USING INDEX SEEK queue:Entity(Log, EntityType, ID)
MATCH (queue)<-[:CORR]-(enter:Ekg)-[:DF_pid]->(leave)
WHERE leave.qid = $qid AND coalesce(enter.lifecycle, 'complete') = 'complete'
WITH enter, leave, datetime($time) AS time, log.state = 'repaired' AS repaired
WITH enter, leave, time, repaired, enter.timestamp <= time < leave.timestamp AS estimated
// A window that lacks a bound is open on that side.
WHERE CASE WHEN repaired THEN coalesce(enter.tmin <= time < leave.tmax, true) ELSE estimated END
RETURN enter.pid AS pid,
       NOT repaired OR coalesce(
         enter.tmax <= time < leave.tmin AND enter.route_certain AND leave.route_certain
           AND coalesce(enter.pid_certain, true) AND coalesce(leave.pid_certain, true), false
       ) AS certainly,
       estimated, enter.timestamp AS entered, leave.timestamp AS left,
       [path = (enter)-[:DF_pid]->(leave) | path] AS graph
ORDER BY entered, left, pid
