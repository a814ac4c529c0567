// Delete those of some entities that no event names.
UNWIND $nodes AS node
MATCH (n) WHERE elementId(n) = node AND NOT (n)<-[:CORR]-(:Ekg)
DETACH DELETE n
