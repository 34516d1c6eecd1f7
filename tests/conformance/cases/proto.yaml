target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: a Get of a container or an entry is one message, and of a leaf a scalar
    covers: [VAL-9, PROTO-1]
    steps:
      - set: {update: {/lab/owner: kim}}
      - get: {path: [/lab, "/ports/port[name=a]", /lab/site], encoding: PROTO}
        reply:
          - /lab: !proto {site: paris, rate: 100, serial: S1, owner: kim}
          - /ports/port[name=a]: !proto
              config: {name: a, speed: 10, enabled: true}
              state: {speed: 10, status: STATUS_UP, counters: {packets: 5}}
          - /lab/site: !string paris

  - name: a message holds its lists as keyed entries, and obeys the type
    covers: [PROTO-1]
    steps:
      - get: {path: /ports, encoding: PROTO, type: OPERATIONAL}
        reply:
          /ports: !proto
            port: [{name: a, port: {state: {status: STATUS_UP, counters: {packets: 5}}}}]
      - get: {path: "/routes/route[net=x]", encoding: PROTO}
        reply:
          /routes/route[metric=1][net=x]: !proto {via: a}
          /routes/route[metric=2][net=x]: !proto {via: b}

  - name: a Get of the root is a message for each top-level node
    covers: [PROTO-1]
    steps:
      - get: {path: acme:/, encoding: PROTO}
        reply: {prefix: acme:/, /lab: !proto {site: lyon}}

  - name: every type survives a message both ways
    covers: [PROTO-1, PROTO-4]
    steps:
      - set:
          replace:
            /types: &all !proto
              i8: -1
              i64: -9223372036854775808
              u32: 0
              u64: 18446744073709551615
              decimal: {digits: -150, precision: 2}
              text: ""
              flag: false
              colour: COLOUR_red
              medium: LABMEDIUM_fibre
              blob: [0, 255]
              mark: true
              either_uint64: 0
              numbers: [1, 2]
      - get: {path: /types}
        reply:
          /types:
            i8: -1
            i64: -9223372036854775808
            u32: 0
            u64: 18446744073709551615
            decimal: -1.5
            text: ""
            flag: false
            colour: red
            medium: fibre
            blob: AP8=
            mark: true
            either: 0
            numbers: [1, 2]
      - get: {path: /types, encoding: PROTO}
        reply: {/types: *all}

  - name: Subscribe sends scalars unless aggregation is allowed
    covers: [PROTO-2, FIELD-20]
    steps:
      - subscribe: {mode: ONCE, subscription: /lab, encoding: PROTO}
        stream: [&scalars {/lab/site: !string paris, /lab/rate: !uint 100, /lab/serial: !string S1}, sync, end]
      - subscribe: {mode: ONCE, subscription: /lab, encoding: PROTO, allow_aggregation: true}
        stream: [&message {/lab: !proto {site: paris, rate: 100, serial: S1}}, sync, end]

  - name: a streamed message holds what changed, with deletes beside it
    covers: [PROTO-2]
    steps:
      - subscribe:
          {subscription: {path: /ports, mode: ON_CHANGE}, encoding: PROTO, allow_aggregation: true, updates_only: true}
        stream: sync
      - set: {update: {"/ports/port[name=a]/config/speed": 0}}
        stream: {/ports: !proto {port: [{name: a, port: {config: {speed: 0}}}]}}
      - set: {delete: ["/ports/port[name=a]/config/speed", "/ports/port[name=b]/config/enabled"]}
        stream:
          delete: ["/ports/port[name=a]/config/speed"]
          /ports: !proto {port: [{name: b, port: {config: {enabled: true}}}]}
      - set: {delete: "/ports/port[name=b]"}
        stream: {delete: ["/ports/port[name=b]"]}

  - name: a changed leaf-list is sent whole
    covers: [PROTO-2]
    steps:
      - subscribe: {subscription: /types, encoding: PROTO, allow_aggregation: true}
        stream: sync
      - set: {update: {/types/numbers: [1, 2]}}
        stream: {/types: !proto {numbers: [1, 2]}}
      - set: {update: {/types/numbers: [2]}}
        stream: {/types: !proto {numbers: [2]}}
      - set: {update: {/types/numbers: []}}
        stream: {delete: [/types/numbers]}

  - name: an empty presence container is an empty message
    covers: [PROTO-2]
    steps:
      - subscribe: {subscription: /beacon, encoding: PROTO, allow_aggregation: true}
        stream: sync
      - set: {update: {/beacon: !proto {}}}
        stream: {/beacon: !proto {}}

  - name: a sample is a whole message
    covers: [PROTO-2]
    steps:
      - subscribe:
          {subscription: {path: /lab, mode: SAMPLE, sample_interval: 1s}, encoding: PROTO, allow_aggregation: true}
        stream: [*message, sync]
      - wait: 1s
        stream: *message

  - name: an atomic node travels in a message of its own
    covers: [PROTO-2, SUB-22]
    steps:
      - subscribe: {subscription: /hops/hop, encoding: PROTO, allow_aggregation: true}
        stream:
          - {"/hops/hop[id=1]": !proto {label: first}}
          - {prefix: &group "/hops/hop[id=1]/path", atomic: true, /: !proto {via: a, cost: 7}}
          - sync
      - set: {prefix: *group, delete: /via, update: {/weight: 1}}
        stream: {prefix: *group, atomic: true, /: !proto {cost: 7, weight: 1}}

  - name: a large message is streamed as its parts
    covers: [PROTO-3, FIELD-38]
    steps:
      - set: {replace: {/routes/route: !times [100, {net: n, metric: $n, note: !text 100000}]}}
      - subscribe: {mode: ONCE, subscription: /routes, encoding: PROTO, allow_aggregation: true}
        totals:
          updates: 100
          largest: !between [0, 1100000]
          latest: {"/routes/route[metric=100][net=n]": !proto {note: !any ~}, ...: ~}
          rest: [sync, end]

  - name: update merges a message and replace substitutes it
    covers: [PROTO-4]
    steps:
      - set: {prefix: /ports, update: {"/port[name=a]": !proto {config: {enabled: false}}}}
      - get: {path: "/ports/port[name=a]/config"}
        reply: {"/ports/port[name=a]/config": {name: a, speed: 10, enabled: false}}
      - set: {replace: {/routes: !proto {route: [{net: z, metric: 0, route: {via: d}}]}}}
      - get: {path: /routes}
        reply: {/routes: {route: [{net: z, metric: 0, via: d}]}}

  - name: proto_bytes is refused with $what
    covers: [PROTO-4]
    each:
      - {what: JSON text, path: /lab, value: !raw {proto_bytes: '{"site":"a"}'}, said: JSON}
      - {what: a cut-off message, path: /lab, value: !raw {proto_bytes: [10, 5, 1]}, said: protobuf}
      - {what: an unknown field, path: /lab, value: !raw {proto_bytes: [8, 1]}, said: unknown field 1}
      - {what: a leaf's path, path: /lab/site, value: !raw {proto_bytes: []}, said: containers}
      - {what: a value out of range, path: /lab, value: !proto {rate: 65536}, said: /lab/rate}
      - {what: state, path: /lab, value: !proto {serial: S2}, said: read-only}
    steps:
      - set: {update: {$path: $value}}
        reply: !error [INVALID_ARGUMENT, $path, $said]

  - name: the option $form decides for every call, and metadata overrides it
    covers: [PROTO-5]
    target: {proto_values: $form}
    each:
      - {form: message, usual: *message, other: scalar, asked: *scalars}
      - {form: scalar, usual: *scalars, other: message, asked: *message}
    steps:
      - get: &get {path: /lab, encoding: PROTO}
        reply: $usual
      - subscribe: &once {mode: ONCE, subscription: /lab, encoding: PROTO}
        stream: [$usual, sync, end]
      - subscribe: {mode: ONCE, subscription: /lab, encoding: PROTO, allow_aggregation: true}
        stream: [$usual, sync, end]
      - get: *get
        metadata: {gnmid-proto-values: $other}
        reply: $asked
      - subscribe: *once
        metadata: {gnmid-proto-values: $other}
        stream: [$asked, sync, end]
      - get: *get
        metadata: {gnmid-proto-values: auto}
        reply: *message
      - get: {path: /box, encoding: JSON}
        reply: {/box: {label: crate}}

  - name: an unknown form in the metadata is refused
    covers: [PROTO-5]
    steps:
      - get: *get
        metadata: {gnmid-proto-values: blob}
        reply: !error [INVALID_ARGUMENT, gnmid-proto-values, blob, scalar]
      - subscribe: *once
        metadata: {gnmid-proto-values: blob}
        stream: !error [INVALID_ARGUMENT, gnmid-proto-values]

  - name: the typemap lists each origin's containers
    covers: [PROTO-6, VAL-9]
    steps:
      - get: {path: gnmi.schemas:/}
        reply:
          prefix: gnmi.schemas:/
          /:
            protobuf-typemap:
              origin:
                - {name: acme, container: [{path: /lab, message-name: &url proto.openconfig.net/openconfig.vendor.Lab}]}
                - {name: gnmi.schemas, container: !has {path: /protobuf-typemap, message-name: !any ~}}
                - {name: gnmid, container: !has {path: /faults/fault, message-name: !any ~}}
                - {name: native, container: [{path: /box, message-name: !any ~}]}
                - {name: openconfig, container: !has {path: /ports/port/state/counters, message-name: !any ~}}
                - {name: rfc7951, container: !has {path: "/vendor:lab", message-name: *url}}

  - name: the typemap answers Get and Subscribe in $encoding
    covers: [PROTO-6, VAL-9]
    each:
      - {encoding: JSON, entry: {path: /lab, message-name: *url}, key: /lab, leaf: *url}
      - encoding: JSON_IETF
        entry: {"gnmi-protobuf-encoding:path": /lab, "gnmi-protobuf-encoding:message-name": *url}
        key: /lab
        leaf: *url
      - encoding: PROTO
        entry: !proto {message_name: *url}
        key: !string /lab
        leaf: !string proto.openconfig.net/openconfig.vendor.Lab
    steps:
      - get: {prefix: &acme "gnmi.schemas:/protobuf-typemap/origin[name=acme]", path: /container, encoding: $encoding}
        reply: {prefix: *acme, "/container[path=/lab]": $entry}
      - subscribe: {mode: ONCE, prefix: *acme, subscription: /container, encoding: $encoding}
        stream:
          - &row {prefix: *acme, "/container[path=/lab]/path": $key, "/container[path=/lab]/message-name": $leaf}
          - sync
          - end
      - subscribe: {prefix: *acme, subscription: /container, encoding: $encoding}
        stream: [*row, sync]
      - set: {update: {/lab/site: rome}}
      - wait: 1m

  - name: one subscription can hold the typemap and data
    covers: [PROTO-6]
    steps:
      - subscribe:
          encoding: PROTO
          allow_aggregation: true
          subscription: ["gnmi.schemas:/protobuf-typemap/origin[name=acme]", acme:/lab]
        stream:
          - prefix: gnmi.schemas:/
            /protobuf-typemap/origin[name=acme]: !proto {container: [{path: /lab, container: {message_name: *url}}]}
          - {prefix: acme:/, /lab: !proto {site: lyon}}
          - sync
      - set: {delete: acme:/lab}
        stream: {prefix: acme:/, delete: [/lab/site]}

  - name: the typemap is read-only
    covers: [PROTO-6]
    steps:
      - set: {delete: gnmi.schemas:/}
        reply: !error [INVALID_ARGUMENT, read-only]
      - state: {delete: gnmi.schemas:/protobuf-typemap}
        reply: !error [INVALID_ARGUMENT, read-only]
