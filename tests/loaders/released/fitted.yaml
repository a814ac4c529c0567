# Fitted to complete.csv: 16 events of 2 cases.
# Durations are seconds. A least time is the shortest seen, less a margin.
# Margin: 1% to 50%, more where the shortest times are far apart.
format: 1
stations:
  c3: {}
  c4: {}
  m3: {service: 5, typical_service: 10}
  m4: {service: 4, recovery: 2.5, typical_service: 5, typical_recovery: 5}
  d1: {service: 4, recovery: 2.5, typical_service: 5, typical_recovery: 5}
  d2: {service: 2.5, typical_service: 5}
  s1: {}
  s2: {}
queues:
  - {from: c3, to: m3, travel: 7, typical_travel: 15}
  - {from: c4, to: m4, travel: 10, typical_travel: 20}
  - {from: m3, to: m4, travel: 2.5, typical_travel: 5}
  - {from: m4, to: d1, travel: 14, typical_travel: 15}
  - {from: d1, to: d2, travel: 2.5, typical_travel: 5}
  - {from: d1, to: s1, travel: 2.5, typical_travel: 5}
  - {from: d2, to: s2, travel: 2.5, typical_travel: 5}
