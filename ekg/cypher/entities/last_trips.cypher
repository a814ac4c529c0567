// For each id of a tote or pallet, the greatest n among the cases `id#n`; null if there are none.
UNWIND $ids AS id
CALL (id) {
  MATCH (n:Entity {Log: $log, EntityType: 'pid'})
  USING INDEX SEEK n:Entity(Log, EntityType, ID)
  WHERE n.ID STARTS WITH id + '#'
  WITH substring(n.ID, size(id) + 1) AS digits WHERE digits =~ '[0-9]{1,15}'
  RETURN max(toInteger(digits)) AS last
}
RETURN collect([id, last]) AS numbers
