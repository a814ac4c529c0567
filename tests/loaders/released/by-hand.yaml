# Every key of model format 1 as it was first released.
format: 1
stations:
  desk: {service: 10, recovery: 250ms, typical_service: 12, typical_recovery: 1.5min}
  "007": {service: 1,5, exact: true}
  servers:
queues:
  - {from: desk, to: "007", travel: 12, typical_travel: 14, id: upper, logged: true}
  - {from: desk, to: "007", travel: 20, id: lower, fifo: false}
  - {from: "007", to: servers}
activities:
  Bag accepted: {station: desk, lifecycle: complete}
  Scan: {station: "007"}
