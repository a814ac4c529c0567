// Create the stations and queues of a model. A queue names its ends by their place in $stations.
UNWIND $stations AS properties
CREATE (station:Station:Ekg {Log: $log})
SET station += properties
WITH collect(station) AS stations
UNWIND $queues AS queue
WITH queue, stations[queue.source] AS source, stations[queue.target] AS target
CREATE (source)-[edge:QUEUE]->(target)
SET edge += queue.properties
