// How many events a log has, and how many of them are inferred.
MATCH (e:Event:Ekg {Log: $log})
USING INDEX SEEK e:Event(Log, EventID)
WHERE e.EventID IS NOT NULL
RETURN count(e) AS events, count(CASE WHEN NOT e.observed THEN 1 END) AS inferred
