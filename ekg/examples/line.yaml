# A production line with small buffers. Parts are cut, drilled on one of two machines, painted,
# dried in a tunnel oven and packed. Durations are seconds.
stations:
  cut: {service: 14, recovery: 1}
  drill: {service: 32, recovery: 2, servers: 2}
  paint: {service: 17, recovery: 1}
  oven: {service: 90, servers: 8, fifo: true}
  pack: {service: 15, recovery: 1}
queues:
  - {from: cut, to: drill, travel: 4, capacity: 3}
  - {from: drill, to: paint, travel: 4, capacity: 2}
  - {from: paint, to: oven, travel: 3, capacity: 2}
  - {from: oven, to: pack, travel: 5, capacity: 3}
