// For each stem, the greatest n among the event ids `stem#n`; null if there are none.
UNWIND $stems AS stem
CALL (stem) {
  MATCH (e:Event {Log: $log})
  USING INDEX SEEK e:Event(Log, EventID)
  WHERE e.EventID STARTS WITH stem + '#'
  WITH substring(e.EventID, size(stem) + 1) AS digits WHERE digits =~ '[0-9]{1,15}'
  RETURN max(toInteger(digits)) AS last
}
RETURN collect([stem, last]) AS numbers
