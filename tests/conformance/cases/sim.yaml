target:
  models: $models
  modules: $modules
  simulator: 2
  allow_state_writes: true

cases:
  - name: state follows configuration ($models)
    covers: [SIM-1]
    each: &both
      - {models: built-in, modules: []}
      - models: corpus
        modules:
          - iana-if-type
          - openconfig-bgp-types
          - openconfig-if-ethernet
          - openconfig-if-ip
          - openconfig-interfaces
          - openconfig-lldp
          - openconfig-network-instance
          - openconfig-platform
          - openconfig-platform-fan
          - openconfig-platform-psu
          - openconfig-system
    steps:
      - get: {path: /interfaces/interface/state/ifindex}
        reply:
          /interfaces/interface[name=Ethernet1]/state/ifindex: 1
          /interfaces/interface[name=Ethernet2]/state/ifindex: 2
      - subscribe: {prefix: &port "/interfaces/interface[name=Ethernet1]", subscription: /*/mtu}
        stream: [{prefix: *port, /config/mtu: 1500, /state/mtu: 1500}, sync]
      - set: {prefix: *port, update: {/config/mtu: 9000}}
        stream: {prefix: *port, /config/mtu: 9000, /state/mtu: 9000}
      - set: {prefix: *port, delete: /config/mtu}
        stream: {prefix: *port, delete: [/config/mtu, /state/mtu]}
      - set: {update: {/system/config/hostname: leaf1, /system/dns/config/search: [b.example, a.example]}}
      - get: {path: [/system/state/hostname, /system/dns/state/search]}
        reply: [{/system/state/hostname: leaf1}, {/system/dns/state/search: [b.example, a.example]}]
      - set: {delete: *port}
      - get: {path: "/.../interface[name=Ethernet1]"}
        reply: !error [NOT_FOUND, Ethernet1]

  - name: counters rise at a rate that the port could carry ($models)
    covers: [SIM-2]
    each: *both
    steps:
      - wait: 1s
      - get: {path: &octets "/interfaces/interface[name=Ethernet1]/state/counters/in-octets"}
        reply: {*octets : !between [1000000, 1250000000]}
      - subscribe: {subscription: {path: *octets, mode: SAMPLE, sample_interval: 10ms}}
        stream: [{*octets : !save first}, sync]
      - wait: 10ms
        stream: {*octets : !above first}
      - subscribe: {subscription: {path: *octets, mode: ON_CHANGE}}
        stream: [{*octets : !save second}, sync]
      - wait: 1s
        stream: {*octets : !above second}

  - name: a disabled port goes down and stops counting ($models)
    covers: [SIM-3]
    each: *both
    steps:
      - subscribe: {prefix: *port, subscription: [/state/admin-status, /state/oper-status], updates_only: true}
        stream: sync
      - wait: 5s
      - set: {prefix: *port, update: {/config/enabled: false}}
        stream: [{prefix: *port, /state/admin-status: DOWN}, {prefix: *port, /state/oper-status: DOWN}]
      - get: {path: *octets}
        reply: {*octets : !above 0}
      - get: {path: *octets}
        reply: {*octets : !save stopped}
      - wait: 1m
      - get: {path: *octets}
        reply: {*octets : !same stopped}
      - set: {prefix: *port, delete: /config/enabled}
        stream: [{prefix: *port, /state/admin-status: UP}, {prefix: *port, /state/oper-status: UP}]
      - wait: 1s
      - get: {prefix: *port, path: [/state/counters/in-octets, /state/counters/carrier-transitions]}
        reply:
          - {prefix: *port, /state/counters/in-octets: !above stopped}
          - {prefix: *port, /state/counters/carrier-transitions: 2}

  - name: a subinterface counts, has addresses and follows its port ($models)
    covers: [SIM-4]
    each: *both
    steps:
      - set:
          prefix: &sub "/interfaces/interface[name=Ethernet1]/subinterfaces/subinterface[index=5]"
          update:
            /ipv4/addresses/address[ip=192.0.2.1]/config/prefix-length: 24
            /ipv6/addresses/address[ip=2001:db8::1]/config/prefix-length: 64
      - wait: 1s
      - get: {prefix: *sub, path: [/state, /ipv4/addresses/address/state, /ipv6/addresses/address/state]}
        reply:
          - prefix: *sub
            /state: {index: 5, name: Ethernet1.5, oper-status: UP, counters: {in-pkts: !above 0, ...: ~}, ...: ~}
          - prefix: *sub
            /ipv4/addresses/address[ip=192.0.2.1]/state: {ip: 192.0.2.1, prefix-length: 24, origin: STATIC, ...: ~}
          - prefix: *sub
            /ipv6/addresses/address[ip=2001:db8::1]/state: {prefix-length: 64, status: PREFERRED, ...: ~}
      - subscribe: {prefix: *sub, subscription: /state/oper-status, updates_only: true}
        stream: sync
      - set: {prefix: *port, update: {/config/enabled: false}}
        stream: {prefix: *sub, /state/oper-status: LOWER_LAYER_DOWN}
      - set: {delete: *sub}
        stream: {prefix: *sub, delete: [/state/oper-status]}
      - wait: 1s
      - get: {prefix: *port, path: [/state/counters, /subinterfaces]}
        reply: !error [NOT_FOUND, subinterfaces]

  - name: only an Ethernet port has Ethernet state ($models)
    covers: [SIM-1]
    each: *both
    steps:
      - set: {prefix: *port, update: {/ethernet/config/port-speed: SPEED_100GB}}
      - get: {prefix: *port, path: /ethernet/state/negotiated-port-speed}
        reply: {prefix: *port, /ethernet/state/negotiated-port-speed: SPEED_100GB}
      - set: {replace: {*port : {config: {type: softwareLoopback}}}}
      - get: {prefix: *port, path: /state/logical}
        reply: {prefix: *port, /state/logical: true}
      - get: {prefix: *port, path: /ethernet}
        reply: !error [NOT_FOUND, ethernet]

  - name: a port that is up has an LLDP neighbour ($models)
    covers: [SIM-5]
    each: *both
    steps:
      - subscribe: {prefix: &lldp "/lldp/interfaces/interface[name=Ethernet2]", subscription: /.../system-name}
        stream: [&peer {prefix: *lldp, "/neighbors/neighbor[id=1]/state/system-name": peer2}, sync]
      - set: {update: {"/interfaces/interface[name=Ethernet2]/config/enabled": false}}
        stream: &gone {prefix: *lldp, delete: ["/neighbors/neighbor[id=1]/state/system-name"]}
      - set: {update: {"/interfaces/interface[name=Ethernet2]/config/enabled": true}}
        stream: *peer
      - wait: 1m
      - get: {prefix: *lldp, path: /.../age}
        reply: {prefix: *lldp, "/neighbors/neighbor[id=1]/state/age": 60}
      - set: {update: {/lldp/config/enabled: false}}
        stream: *gone
      - set: {delete: /lldp}
        stream: *peer
      - set: {prefix: *lldp, update: {/config/enabled: false}}
        stream: *gone
      - set: {delete: *lldp}
        stream: *peer

  - name: a BGP session is established while it is enabled ($models)
    covers: [SIM-6]
    each: *both
    steps:
      - subscribe:
          prefix: &neighbor /network-instances/network-instance[name=default]/protocols/protocol[identifier=BGP][name=BGP]/bgp/neighbors/neighbor[neighbor-address=192.0.2.11]
          subscription: /state/session-state
        stream: [&established {prefix: *neighbor, /state/session-state: ESTABLISHED}, sync]
      - set: {prefix: *neighbor, update: {/config/enabled: false}}
        stream: {prefix: *neighbor, /state/session-state: IDLE}
      - get: {prefix: *neighbor, path: /.../prefixes/received}
        reply: {prefix: *neighbor, &routes "/afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/state/prefixes/received": 0}
      - set: {prefix: *neighbor, update: {/config/enabled: true}}
        stream: *established
      - get: {prefix: *neighbor, path: [/state/established-transitions, *routes]}
        reply:
          - {prefix: *neighbor, /state/established-transitions: 2}
          - {prefix: *neighbor, *routes : !above 0}

  - name: the system and the platform report plausible readings ($models)
    covers: [SIM-7]
    each: *both
    steps:
      - wait: 1m
      - get: {path: [/system/state/up-time, /system/memory/state/used, "/system/cpus/cpu[index=ALL]/state/total/instant"]}
        reply:
          - /system/state/up-time: !between [60000000000, 60100000000]
          - /system/memory/state/used: !above 0
          - /system/cpus/cpu[index=ALL]/state/total/instant: !between [1, 100]
      - get: {prefix: &fan "/components/component[name=Fan1]", path: [/state/temperature/instant, /fan/state/speed]}
        reply:
          - {prefix: *fan, /state/temperature/instant: !between [15, 90]}
          - {prefix: *fan, /fan/state/speed: !between [1000, 20000]}
      - subscribe: {prefix: &supply "/components/component[name=PowerSupply1]", subscription: /state/oper-status}
        stream: [&active {prefix: *supply, /state/oper-status: ACTIVE}, sync]
      - set: {prefix: *supply, update: {/power-supply/config/enabled: false}}
        stream: {prefix: *supply, /state/oper-status: DISABLED}
      - set: {delete: *supply}
        stream: *active

  - name: TARGET_DEFINED samples readings that are not counters ($models)
    covers: [SIM-7, SUB-15]
    each: *both
    steps:
      - subscribe: {subscription: [/system/memory/state/physical, /system/state/hostname], updates_only: true}
        stream: sync
      - wait: 2s
        stream:
          - {/system/memory/state/physical: !above 0, at: 1000}
          - {/system/memory/state/physical: !above 0, at: 2000}

  - name: state that a client wrote outlasts polling, until it is deleted ($models)
    covers: [SIM-8]
    each: *both
    steps:
      - state: {update: {*octets : 7, &heat "/components/component[name=CPU0]/state/temperature/instant": 99.5}}
      - wait: 1m
      - get: {path: [*octets, *heat]}
        reply: [{*octets : 7}, {*heat : 99.5}]
      - state: {delete: *octets}
      - get: {path: *octets}
        reply: {*octets : !above 7}

  - name: a port that a client declares down counts nothing until it is up again ($models)
    covers: [SIM-8]
    each: *both
    steps:
      - wait: 10s
      - state: {prefix: *port, update: {/state/oper-status: DOWN}}
      - set: {prefix: *port, update: {/config/description: cut}}
      - get: {prefix: *port, path: [/state/oper-status, /state/counters/in-octets]}
        reply:
          - {prefix: *port, /state/oper-status: DOWN}
          - {prefix: *port, /state/counters/in-octets: !between [10000000, 12500000000]}
      - wait: 1day
      - state: {prefix: *port, update: {/state/oper-status: UP}}
      - get: {path: *octets}
        reply: {*octets : !between [10000000, 12500000000]}

  - name: traffic before a change of speed counts at the old speed ($models)
    covers: [SIM-2]
    each: *both
    steps:
      - wait: 10s
      - set: {prefix: *port, update: {/ethernet/config/port-speed: SPEED_10MB}}
      - get: {path: *octets}
        reply: {*octets : !above 100000000}

  - name: the simulator runs on the whole upstream release
    covers: [SIM-1]
    target: {models: corpus, modules: []}
    steps:
      - wait: 1s
      - get: {path: [*octets, "/lldp/interfaces/interface[name=Ethernet1]/.../system-name"]}
        reply:
          - {*octets : !above 0}
          - /lldp/interfaces/interface[name=Ethernet1]/neighbors/neighbor[id=1]/state/system-name: peer1
      - subscribe: {prefix: *neighbor, subscription: /state/session-state}
        stream: [*established, sync]
      - set: {prefix: *neighbor, update: {/config/enabled: false}}
        stream: {prefix: *neighbor, /state/session-state: IDLE}
