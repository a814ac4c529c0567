// A page of the conflicts, stoppages, holds or attributes of a log, as columns.
// There is a branch for each, since a label that is a parameter cannot use an index.
CALL () {
  MATCH (n:Conflict:Ekg {Log: $log}) USING INDEX SEEK n:Conflict(Log, number)
  WHERE $label = 'Conflict' AND n.number >= $first RETURN n ORDER BY n.Log, n.number LIMIT $limit
  UNION ALL
  MATCH (n:Stoppage:Ekg {Log: $log}) USING INDEX SEEK n:Stoppage(Log, number)
  WHERE $label = 'Stoppage' AND n.number >= $first RETURN n ORDER BY n.Log, n.number LIMIT $limit
  UNION ALL
  MATCH (n:Hold:Ekg {Log: $log}) USING INDEX SEEK n:Hold(Log, number)
  WHERE $label = 'Hold' AND n.number >= $first RETURN n ORDER BY n.Log, n.number LIMIT $limit
  UNION ALL
  MATCH (n:Attribute:Ekg {Log: $log}) USING INDEX SEEK n:Attribute(Log, number)
  WHERE $label = 'Attribute' AND n.number >= $first RETURN n ORDER BY n.Log, n.number LIMIT $limit
}
WITH collect(n) AS page
RETURN [n IN page | elementId(n)] AS nodes,
       [name IN $others | [n IN page | n[name]]] AS others,
       [name IN $times |
         [t IN [n IN page | n[name]] | t.epochMillis * 1000 + t.microsecond % 1000]] AS times
