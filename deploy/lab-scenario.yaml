# What happens in the fleet of docker-compose.yml.

timeline:
  - {at: 30s, every: 2m, devices: [device2], link-flap: {interface: Ethernet1, down-for: 30s}}
  - {at: 90s, every: 5m, fault: {name: drop, drop-stream: {}}}
