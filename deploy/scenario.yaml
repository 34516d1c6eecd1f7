# gnmid serve --devices 4 --interfaces 8 --scenario deploy/scenario.yaml
# docs/scenarios.md describes each member.
generators:
  # A busy uplink, whose counter wraps as if it had 32 bits.
  - path: /interfaces/interface[name=Ethernet1]/state/counters/in-octets
    counter: {rate: 50e6, jitter: 0.2, wrap: 4294967296}
  - path: /interfaces/interface[name=*]/state/counters/in-discards
    counter: {rate: {min: 0, max: 5}}
  - path: /system/cpus/cpu[index=*]/state/total/instant
    random-walk: {min: 5, max: 95, stride: 6}
  - path: /components/component[name=ASIC0]/state/temperature/instant
    wave: {min: 55, max: 75, period: 10m, phase: random}
  - path: /components/component[name=Fan1]/fan/state/speed
    gauge: {min: 6900, max: 7500}
  - path: /components/component[name=Fan4]/state/oper-status
    devices: device3
    every: 30s
    choice: {values: [ACTIVE, INACTIVE], weights: [4, 1]}

timeline:
  - {at: 5s, every: 1m, devices: [device2], link-flap: {interface: Ethernet1, down-for: 10s}}
  - {at: 20s, fault: {name: drop, drop-stream: {}}}
  - at: 30s
    set:
      /interfaces/interface[name=Ethernet2]/config/description: under maintenance
  - at: 90s
    delete: /interfaces/interface[name=Ethernet2]/config/description
  - {at: 45s, every: 5m, stagger: 5s, bgp-down: {neighbor: 192.0.2.11, down-for: 30s}}
  - {at: 2m, devices: device1, for: 30s, fault: {name: slow, delay: {milliseconds: 800}}}
  - {at: 3m, every: 10m, counter-reset: {interface: Ethernet2}}
  # A rolling upgrade.
  - {at: 4m, devices: device3..device4, stagger: 1m, reboot: {down-for: 20s}}
