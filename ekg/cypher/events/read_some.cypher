// Some events, in the form of events/read.
UNWIND $nodes AS node
MATCH (e) WHERE elementId(e) = node
WITH collect(e) AS page
RETURN [e IN page | elementId(e)] AS nodes,
       [name IN $others | [e IN page | e[name]]] AS others,
       [name IN $times |
         [t IN [e IN page | e[name]] | t.epochMillis * 1000 + t.microsecond % 1000]] AS times
