// Up to $limit nodes of a log. Events come before the nodes that many of them are linked to, so
// deleting in this order never takes many relationships at once.
CALL () {
  MATCH (n:Conflict:Ekg {Log: $log}) USING INDEX SEEK n:Conflict(Log, number)
  WHERE n.number IS NOT NULL RETURN n
  UNION ALL
  MATCH (n:Attribute:Ekg {Log: $log}) USING INDEX SEEK n:Attribute(Log, number)
  WHERE n.number IS NOT NULL RETURN n
  UNION ALL
  MATCH (n:Event:Ekg {Log: $log}) USING INDEX SEEK n:Event(Log, EventID)
  WHERE n.EventID IS NOT NULL RETURN n
  UNION ALL
  MATCH (n:Stoppage:Ekg {Log: $log}) USING INDEX SEEK n:Stoppage(Log, number)
  WHERE n.number IS NOT NULL RETURN n
  UNION ALL
  MATCH (n:Hold:Ekg {Log: $log}) USING INDEX SEEK n:Hold(Log, number)
  WHERE n.number IS NOT NULL RETURN n
  UNION ALL
  MATCH (n:Entity:Ekg {Log: $log}) USING INDEX SEEK n:Entity(Log, EntityType, ID)
  WHERE n.EntityType IS NOT NULL AND n.ID IS NOT NULL RETURN n
  UNION ALL
  MATCH (n:Station:Ekg {Log: $log}) USING INDEX SEEK n:Station(Log, ID)
  WHERE n.ID IS NOT NULL RETURN n
}
WITH n LIMIT $limit
RETURN collect(elementId(n)) AS nodes
