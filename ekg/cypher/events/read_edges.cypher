// The edges of some types that leave some events. A source is a place in $nodes.
UNWIND range(0, size($nodes) - 1) AS i
MATCH (e) WHERE elementId(e) = $nodes[i]
// The subquery keeps the planner from scanning all edges while the database is small.
CALL (e) {
  MATCH (e)-[r]->(other) WHERE type(r) IN $types
  RETURN r, other
}
RETURN type(r) AS type, collect(elementId(r)) AS edges,
       collect(i) AS sources, collect(elementId(other)) AS targets,
       collect(coalesce(r.ID, '')) AS ids, collect(coalesce(r.certain, true)) AS certain
