// Those of some entities that a log has: their places in the lists of $entities, and their nodes.
UNWIND range(0, size($entities.ids) - 1) AS i
MATCH (n:Entity:Ekg {Log: $log, EntityType: $entities.types[i], ID: $entities.ids[i]})
USING INDEX SEEK n:Entity(Log, EntityType, ID)
RETURN collect(i) AS rows, collect(elementId(n)) AS nodes
