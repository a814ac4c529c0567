// The events of some cases.
UNWIND $ids AS id
MATCH (n:Entity:Ekg {Log: $log, EntityType: 'pid', ID: id})
USING INDEX SEEK n:Entity(Log, EntityType, ID)
MATCH (n)<-[:CORR]-(e:Ekg) WHERE e.Log = $log
RETURN collect(elementId(e)) AS nodes
