// The events that were logged without a time. No index has just these, so this reads the whole log.
MATCH (e:Event:Ekg {Log: $log})
USING INDEX SEEK e:Event(Log, EventID)
WHERE e.EventID IS NOT NULL AND (e.timestamp IS NULL OR e.filled_timestamp)
RETURN collect(elementId(e)) AS nodes
