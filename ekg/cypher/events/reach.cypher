// The time of the $before-th event before a span, and of the $after-th after it; null if the log
// ends sooner. Times come as seconds and nanoseconds, and go back as microseconds.
OPTIONAL CALL () {
  MATCH (e:Event:Ekg {Log: $log})
  USING INDEX SEEK e:Event(Log, timestamp)
  WHERE e.timestamp < datetime.fromepoch($start[0], $start[1])
  RETURN e.timestamp AS first ORDER BY e.Log DESC, e.timestamp DESC SKIP $before - 1 LIMIT 1
}
OPTIONAL CALL () {
  MATCH (e:Event:Ekg {Log: $log})
  USING INDEX SEEK e:Event(Log, timestamp)
  WHERE e.timestamp > datetime.fromepoch($end[0], $end[1])
  RETURN e.timestamp AS last ORDER BY e.Log, e.timestamp SKIP $after - 1 LIMIT 1
}
RETURN first.epochMillis * 1000 + first.microsecond % 1000 AS first,
       last.epochMillis * 1000 + last.microsecond % 1000 AS last
