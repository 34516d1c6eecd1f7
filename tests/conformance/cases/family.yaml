target:
  modules: [lab, lab-extra, native, vendor, mill]
  translators: [works.json]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: Capabilities has the family's modules and deviations
    covers: [FAMILY-1]
    steps:
      - capabilities: {}
        reply:
          supported_models: !has
            - {name: plant, organization: gnmid tests, version: 2026-05-06}
            - {name: plant-deviations}
            - {name: lab, ...: ~}
          ...: ~

  - name: the family's nodes are in its own origins only
    covers: [FAMILY-1]
    steps:
      - get: {path: [works:/plant/place, plant:/plant/place]}
        reply: [{prefix: works:/, /plant/place: paris}, {prefix: plant:/, /plant/place: paris}]
      - get: {path: rfc7951:/plant}
        reply: !error [UNIMPLEMENTED]
      - get: {path: works:/lab}
        reply: !error [UNIMPLEMENTED]
      - get: {path: works:/plant/colour}
        reply: !error [UNIMPLEMENTED]

  - name: Get in $encoding
    covers: [FAMILY-2]
    each:
      - {encoding: JSON, want: {prefix: works:/, /plant: {place: paris, serial: S1}}}
      - {encoding: JSON_IETF, want: {prefix: works:/, /plant: {plant:place: paris, plant:serial: S1}}}
      - {encoding: ASCII, want: {prefix: works:/, /plant/place: !ascii paris, /plant/serial: !ascii S1}}
    steps:
      - get: {path: works:/plant, encoding: $encoding}
        reply: $want

  - name: messages are typed by the typemap and reflection, both ways
    covers: [FAMILY-2]
    steps:
      - set: {update: {works:/plant: !proto {place: rome}}}
      - get: {path: works:/plant, encoding: PROTO, type: CONFIG}
        reply: {prefix: works:/, /plant: !proto {place: rome}}
      - get: {path: /lab/site}
        reply: {/lab/site: rome}

  - name: data types, use_models and depth apply
    covers: [FAMILY-2]
    steps:
      - get: {path: works:/plant, type: STATE, use_models: {name: plant}}
        reply: {prefix: works:/, /plant: {serial: S1}}
      - get: {path: works:/plant, use_models: {name: lab}}
        reply: !error [NOT_FOUND]
      - get: {path: "works:/links/link[id=a]", extension: {depth: {level: 1}}}
        reply: {prefix: works:/, "/links/link[id=a]": {id: a, speed: 10}}

  - name: a change in one family reaches the subscribers of both
    covers: [FAMILY-3]
    steps:
      - subscribe: {subscription: {path: /lab, mode: ON_CHANGE}, updates_only: true}
        call: native
        stream: sync
      - subscribe: {subscription: {path: works:/plant, mode: ON_CHANGE}}
        stream: [{prefix: works:/, /plant/place: paris, /plant/serial: S1}, sync]
      - set: {update: {/lab/site: rome}}
        stream: {prefix: works:/, /plant/place: rome}
        others: {native: {/lab/site: rome}}
      - set: {update: {works:/plant/place: oslo}}
        stream: {prefix: works:/, /plant/place: oslo}
        others: {native: {/lab/site: oslo}}
      - set: {update: {/lab/rate: 5}}
        others: {native: {/lab/rate: 5}}
      - state: {update: {works:/plant/serial: S2}}
        stream: {prefix: works:/, /plant/serial: S2}
        others: {native: {/lab/serial: S2}}
      - state: {delete: /lab/serial}
        stream: {prefix: works:/, delete: [/plant/serial]}
        others: {native: {delete: [/lab/serial]}}

  - name: history and confirmed commits
    covers: [FAMILY-3]
    steps:
      - subscribe: {subscription: {path: works:/plant/place, mode: ON_CHANGE}, updates_only: true}
        stream: sync
      - set:
          update: {works:/plant/place: rome}
          extension: {commit: {id: c1, commit: {rollback_duration: {seconds: 30}}}}
        stream: {prefix: works:/, /plant/place: rome}
      - wait: 31s
        stream: {prefix: works:/, /plant/place: paris}
      - open: [{subscribe: {mode: ONCE, subscription: works:/plant/place}, extension: {history: {snapshot_time: !time 5s}}}]
        stream: [{at: 1, prefix: works:/, /plant/place: rome}, sync, end]

  - name: a config subscription is told of a native commit
    covers: [FAMILY-3]
    steps:
      - open: [{subscribe: {subscription: works:/plant}, extension: {config_subscription: {start: {}}}}]
        stream: [{prefix: works:/, /plant/place: paris}, sync]
      - state: {update: {/lab/serial: S2}}
      - set: {update: {/lab/site: rome}, extension: {commit: {id: c1, commit: {}}}}
        stream:
          - {prefix: works:/, /plant/place: rome}
          - {extension: [{config_subscription: {sync_done: {commit_confirm_id: c1, server_commit_id: !any ~, done: true}}}]}

  - name: a reader of the family has the backend polled
    covers: [FAMILY-3]
    target: {modules: [openconfig-interfaces, openconfig-if-ethernet, iana-if-type], translators: [meters.json], simulator: 1, load: []}
    steps:
      - wait: 1s
      - subscribe:
          subscription: {path: "meters:/meters/meter[port=*]/taken", mode: SAMPLE, sample_interval: 1s}
          encoding: PROTO
        stream: [{prefix: meters:/, "/meters/meter[port=Ethernet1]/taken": !save first}, sync]
      - wait: 1s
        stream: {prefix: meters:/, "/meters/meter[port=Ethernet1]/taken": !above first}

  - name: a $op leaves alone what the family cannot see
    covers: [FAMILY-4]
    each: [{op: delete, body: works:/}, {op: replace, body: {works:/: {}}}, {op: union_replace, body: {works:/: {}}}]
    steps:
      - set: {update: {/lab/rate: 5}}
      - set: {$op: $body}
      - get: {path: [/lab, /routes], type: CONFIG}
        reply: [{/lab: {rate: 5}}, {/routes: {route: [{net: x, metric: 2, via: b}]}}]

  - name: operations of several origins apply in order
    covers: [FAMILY-4]
    steps:
      - set:
          delete: works:/plant/place
          replace: {"/routes/route[net=z][metric=1]": {via: a, note: kept}}
          update: [{/lab/site: rome}, {works:/plant/place: oslo}, {"works:/ways/way[net=z]/via": b}, {works:/plant/floor: 1}, {/mill/low: 2}]
      - get: {path: [works:/plant, "/routes/route[net=z][metric=1]"], type: CONFIG}
        reply:
          - {prefix: works:/, /plant: {place: oslo, floor: 2}}
          - {"/routes/route[metric=1][net=z]": {net: z, metric: 1, via: b, note: kept}}

  - name: a Set may be invalid halfway
    covers: [FAMILY-4]
    steps:
      - set: {update: [{works:/plant/place: atlantis}, {/lab/rate: 5}, {works:/plant/place: oslo}]}
      - get: {path: /lab, type: CONFIG}
        reply: {/lab: {site: oslo, rate: 5}}

  - name: union_replace joins a family and the native models
    covers: [FAMILY-4]
    steps:
      - set: {union_replace: [{works:/plant: {place: oslo}}, {/lab: {rate: 5}}]}
      - get: {path: /lab, type: CONFIG}
        reply: {/lab: {site: oslo, rate: 5}}
      - set: {union_replace: [{works:/plant: {place: rome}}, {/lab: {site: bern}}]}
        reply: !error [INVALID_ARGUMENT, "/plant/place: in the native models, /lab/site: ", rome, bern, origin works]

  - name: a Set that breaks $what is refused in the client's paths
    covers: [FAMILY-5]
    each:
      - {what: a rule of the family, update: {works:/plant/place: atlantis}, path: "/plant/place: "}
      - {what: the same beside native paths, update: [{works:/plant/place: atlantis}, {/lab/rate: 5}], path: "/plant/place: "}
      - {what: a native rule, update: {works:/plant/floor: 9}, path: "/plant/floor: "}
      - {what: a native rule out of sight, update: {works:/plant/floor: 3}, path: "/plant: in the native models, /mill/spare"}
      - {what: a native rule in native paths, update: [{works:/plant/place: rome}, {/mill/low: 9}], path: "/mill/low: "}
      - {what: the bounds of configuration, update: {works:/plant/serial: S2}, path: "/plant/serial: "}
    steps:
      - set: {update: {/mill: {high: 5, spare: 3}}}
      - set: {update: $update}
        reply: !error [INVALID_ARGUMENT, $path]

  - name: a view that native data has made invalid blocks no other Set
    covers: [FAMILY-5]
    steps:
      - set: {update: {/lab/site: atlantis}}
      - set: {update: {works:/plant/floor: 1}}
      - get: {path: works:/plant, type: CONFIG}
        reply: {prefix: works:/, /plant: {place: atlantis, floor: 1}}

  - name: native rules hide what the family shows
    covers: [FAMILY-6]
    target: &users {modules: [lab, lab-extra, native, vendor, mill, rules], users: users.toml}
    steps:
      - get: {path: works:/plant/place}
        user: denied
        reply: !error [PERMISSION_DENIED, /plant/place]
      - get: {path: works:/}
        user: denied
        reply: {prefix: works:/, /: {plant: {serial: S1}, links: {link: [{id: a, tally: {packets: 5}}]}}}
      - subscribe: {subscription: {path: works:/, mode: ON_CHANGE}, updates_only: true}
        user: denied
        stream: sync
      - set: {update: {works:/plant/place: rome, works:/plant/floor: 1, "works:/links/link[id=b]/speed": 1}}
        user: root
        stream: {prefix: works:/, /plant/floor: 1}

  - name: native rules refuse $what through the family
    covers: [FAMILY-6]
    target: *users
    each:
      - {what: a guess at a hidden value, user: denied, set: {update: {works:/plant/place: paris}}, path: /plant}
      - {what: a delete above one, user: denied, set: {delete: works:/plant}, path: /plant}
      - {what: another entry, user: port-a, set: {update: {"works:/links/link[id=b]/speed": 1}}, path: "/links/link[id=b]"}
      - {what: a delete of a whole list, user: port-a, set: {delete: works:/links}, path: /links/link}
    steps:
      - set: {update: {"/ports/port[name=b]/config/speed": 7}}
        user: root
      - set: $set
        user: $user
        reply: !error [PERMISSION_DENIED, $path]
      - set: {update: {"works:/links/link[id=a]/speed": 1}}
        user: port-a

  - name: a family may have a name that otherwise means the native models
    covers: [FAMILY-1]
    target: {modules: [openconfig-interfaces, iana-if-type], translators: [device.json], simulator: 1, load: []}
    steps:
      - get: {path: device:/meters/meter/port}
        reply: {prefix: device:/, "/meters/meter[port=Ethernet1]/port": Ethernet1}

  - name: a path with no origin is OpenConfig's family's if only that has it
    covers: [FAMILY-1]
    target: {modules: [native], translators: [openconfig.json], load: []}
    steps:
      - set: {update: {/box/title: bag}}
      - get: {path: [/box/label, /box/title, /box]}
        reply: [{/box/label: bag}, {/box/title: bag}, {/box: {label: bag}}]
