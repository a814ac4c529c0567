// Those of some event ids that a log has.
UNWIND $ids AS id
MATCH (e:Event:Ekg {Log: $log, EventID: id})
USING INDEX SEEK e:Event(Log, EventID)
RETURN collect(id) AS ids
