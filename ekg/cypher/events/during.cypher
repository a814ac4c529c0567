// The events of a span of time; with $unread, only those that were logged with no case.
MATCH (e:Event:Ekg {Log: $log})
USING INDEX SEEK e:Event(Log, timestamp)
WHERE datetime.fromepoch($start[0], $start[1]) <= e.timestamp <= datetime.fromepoch($end[0], $end[1])
  AND (NOT $unread OR e.observed AND (e.pid IS NULL OR e.filled_pid OR e.pid_certain = false))
RETURN collect(elementId(e)) AS nodes
