// Create a batch of conflicts, stoppages, holds or attributes: one node for each row of their table.
UNWIND range(0, size($others) - 1) AS i
CREATE (n:$($label):Ekg {Log: $log})
SET n += $others[i]
FOREACH (name IN [name IN keys($times) WHERE $times[name].seconds[i] IS NOT NULL] |
  SET n[name] = datetime.fromepoch($times[name].seconds[i], $times[name].nanos[i])
)
RETURN collect(elementId(n)) AS nodes
