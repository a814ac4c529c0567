// The constraints are on labels that only ekg uses, so they cannot make other data fail.
CREATE CONSTRAINT ekg_log IF NOT EXISTS FOR (n:EkgLog) REQUIRE n.ID IS UNIQUE;
CREATE CONSTRAINT ekg_lock IF NOT EXISTS FOR (n:EkgLock) REQUIRE (n.ID, n.lane) IS UNIQUE;
// The indexes are on the usual labels, so that any query can use them.
CREATE INDEX ekg_event IF NOT EXISTS FOR (n:Event) ON (n.Log, n.EventID);
CREATE INDEX ekg_time IF NOT EXISTS FOR (n:Event) ON (n.Log, n.timestamp);
CREATE INDEX ekg_entity IF NOT EXISTS FOR (n:Entity) ON (n.Log, n.EntityType, n.ID);
CREATE INDEX ekg_station IF NOT EXISTS FOR (n:Station) ON (n.Log, n.ID);
CREATE INDEX ekg_conflict IF NOT EXISTS FOR (n:Conflict) ON (n.Log, n.number);
CREATE INDEX ekg_stoppage IF NOT EXISTS FOR (n:Stoppage) ON (n.Log, n.number);
CREATE INDEX ekg_hold IF NOT EXISTS FOR (n:Hold) ON (n.Log, n.number);
CREATE INDEX ekg_attribute IF NOT EXISTS FOR (n:Attribute) ON (n.Log, n.number)
