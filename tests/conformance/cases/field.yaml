# Faults reported against other targets. Those that restate a rule are in that rule's file.
target:
  models: built-in
  load: [eth0.json]
  allow_state_writes: true

cases:
  - name: the key $key comes back unchanged
    covers: [FIELD-1]
    each:
      - key: Ethernet1/1:1
      - key: 10.0.0.0/31
      - key: 2001:db8::/64
      - key: a b
      - key: a\]b
      - key: a~1b
    steps:
      - subscribe: {subscription: /interfaces/interface/config/description}
        stream: sync
      - set: {update: {"/interfaces/interface[name=$key]/config": {type: ethernetCsmacd, description: d}}}
        stream: {&leaf "/interfaces/interface[name=$key]/config/description": d}
      - get: {path: *leaf}
        reply: {*leaf : d}
      - set: {delete: "/interfaces/interface[name=$key]"}
        stream: {delete: [*leaf]}

  - name: quote marks are part of a key, and the error says so
    covers: [FIELD-2]
    steps:
      - get: {path: &mtu "/interfaces/interface[name=eth0]/config/mtu"}
        reply: {*mtu : 1500}
      - get: {path: '/interfaces/interface[name="eth0"]/config/mtu'}
        reply: !error [NOT_FOUND, '[name="eth0"]', quote]

  - name: a list with two keys needs both, in any order and spelling
    covers: [FIELD-3, FIELD-17]
    steps:
      - set: {prefix: &vrf "/network-instances/network-instance[name=a]", update: {/config/type: L3VRF}}
      - set:
          prefix: *vrf
          update:
            /protocols/protocol[identifier=STATIC][name=s]/config/enabled: true
            /protocols/protocol[name=s][identifier=openconfig-policy-types:STATIC]/config/enabled: false
      - get: {prefix: *vrf, path: /protocols/protocol/config/enabled}
        reply: {prefix: *vrf, "/protocols/protocol[identifier=STATIC][name=s]/config/enabled": false}
      - set: {prefix: *vrf, update: {"/protocols/protocol[name=s]": {}}}
        reply: !error [INVALID_ARGUMENT, identifier]
      - set: {prefix: *vrf, update: {"/protocols/protocol[identifier=STATIC][name=s]": {name: t}}}
        reply: !error [INVALID_ARGUMENT, contradicts]

  - name: the reply to $origin:$list is spelled the same way
    covers: [FIELD-4, FIELD-5, FIELD-9]
    each:
      - {origin: openconfig, list: /interfaces/interface}
      - {origin: openconfig-interfaces, list: /interfaces/interface}
      - {origin: rfc7951, list: "/openconfig-interfaces:interfaces/interface"}
      - {origin: openconfig, list: "/openconfig-interfaces:interfaces/interface"}
      - {origin: openconfig, list: "/oc-if:interfaces/oc-if:interface"}
    steps:
      - get: {path: "$origin:$list/config/mtu"}
        reply: {prefix: "$origin:/", "$list[name=eth0]/config/mtu": 1500}
      - subscribe: {mode: ONCE, subscription: "$origin:$list/state/counters"}
        stream:
          - {prefix: "$origin:/", "$list[name=eth0]/state/counters/in-octets": 18446744073709551615}
          - sync
          - end

  - name: no prefix and an empty prefix give the same data
    covers: [FIELD-7, FIELD-4]
    steps:
      - subscribe: {mode: ONCE, subscription: *mtu}
        stream: [{*mtu : 1500}, sync, end]
      - subscribe: {mode: ONCE, prefix: /, subscription: *mtu}
        stream: [{*mtu : 1500}, sync, end]

  - name: $path matches an interface that is added later
    covers: [FIELD-10]
    each:
      - path: /interfaces/interface[name=*]/config/mtu
      - path: /interfaces/interface/config/mtu
      - path: /interfaces/*/config/mtu
      - path: /interfaces/.../mtu
    steps:
      - subscribe: {subscription: $path}
        stream: [{*mtu : 1500}, sync]
      - set: {update: {"/interfaces/interface[name=eth1]/config": {type: ethernetCsmacd, mtu: 9000}}}
        stream: {"/interfaces/interface[name=eth1]/config/mtu": 9000}

  - name: state keeps its types and digits in $encoding
    covers: [FIELD-12, FIELD-13, FIELD-14]
    each:
      - {encoding: JSON, octets: 18446744073709551615, status: UP, flag: true}
      - {encoding: JSON_IETF, octets: "18446744073709551615", status: UP, flag: true}
      - {encoding: PROTO, octets: !uint 18446744073709551615, status: !string UP, flag: !bool true}
    steps:
      - get: {prefix: &state "/interfaces/interface[name=eth0]/state", path: /counters/in-octets, encoding: $encoding}
        reply: {prefix: *state, /counters/in-octets: $octets}
      - subscribe: {mode: ONCE, prefix: *state, subscription: /, encoding: $encoding}
        stream:
          - {prefix: *state, /enabled: $flag, /oper-status: $status, /counters/in-octets: $octets}
          - sync
          - end

  - name: the identity $given comes back with its module's name
    covers: [FIELD-17]
    each:
      - given: iana-if-type:softwareLoopback
      - given: ianaift:softwareLoopback
      - given: softwareLoopback
    steps:
      - set: {update: {&type "/interfaces/interface[name=eth0]/config/type": $given}}
      - get: {path: *type, encoding: JSON_IETF}
        reply: {*type : "iana-if-type:softwareLoopback"}

  - name: text is escaped on the way out, and may lack its quotes on the way in
    covers: [FIELD-18]
    steps:
      - set: {update: {&text "/interfaces/interface[name=eth0]/config/description": !string "a\\b\"c\n"}}
      - get: {path: *text, encoding: JSON_IETF}
        reply: {*text : "a\\b\"c\n"}
      - set: {update: {*text : !raw {json_ietf_val: leaf1}}}
      - get: {path: *text}
        reply: {*text : leaf1}
      - set: {update: {*mtu : !raw {json_ietf_val: leaf1}}}
        reply: !error [INVALID_ARGUMENT, *mtu]

  - name: what Get gives can be written back, bare or wrapped, and changes nothing
    covers: [FIELD-19]
    steps:
      - subscribe: {subscription: {path: /, mode: ON_CHANGE}, updates_only: true}
        stream: sync
      - get: {path: &config "/interfaces/interface[name=eth0]/config", encoding: JSON_IETF}
        reply:
          *config : &value
            openconfig-interfaces:name: eth0
            openconfig-interfaces:type: iana-if-type:ethernetCsmacd
            openconfig-interfaces:mtu: 1500
            openconfig-interfaces:loopback-mode: NONE
            openconfig-interfaces:enabled: true
      - set: {replace: {*config : *value}}
      - set: {replace: {*config : {"openconfig-interfaces:config": *value}}}
      - set: {replace: {*mtu : {mtu: 1500}}}

  - name: Get tells a default from absent data and from an unknown path
    covers: [FIELD-23]
    steps:
      - get: {path: [&enabled "/interfaces/interface[name=eth0]/config/enabled", *mtu]}
        reply: [{*enabled : true}, {*mtu : 1500}]
      - get: {path: "/interfaces/interface[name=eth9]"}
        reply: !error [NOT_FOUND, eth9]
      - get: {path: /acl}
        reply: !error [UNIMPLEMENTED, acl]

  - name: a scalar is accepted, and a wrong one is the client's fault
    covers: [FIELD-27]
    steps:
      - set: {update: {*text : !string uplink}}
      - set: {update: {*enabled : !string maybe}}
        reply: !error [INVALID_ARGUMENT, *enabled, maybe]

  - name: 32 MB can be set, got in one reply, and streamed to a client with the usual limit
    covers: [FIELD-38]
    steps:
      - set:
          update:
            /interfaces/interface: !times [320, {name: e$n, config: {type: ethernetCsmacd, description: !text 100000}}]
      - get: {path: /interfaces/interface/config/description, encoding: PROTO}
        reply: {"/interfaces/interface[name=e320]/config/description": !any ~, ...: ~}
      - subscribe: {mode: ONCE, subscription: /interfaces/interface/config/description, encoding: PROTO}
        totals: {updates: 320, largest: !between [0, 1000000], rest: [sync, end]}
