"""From logged events to visits: the order of each case's events, and the routes between them."""
