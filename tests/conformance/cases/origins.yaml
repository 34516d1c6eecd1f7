target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]

cases:
  - name: origin cli gives what was written, as lines
    covers: [CLI-1]
    steps:
      - get: {prefix: r1@/, path: [cli:/ports, "cli:/routes/route[net=x]/via"], encoding: ASCII}
        reply:
          - prefix: r1@cli:/
            /: !ascii |
              set /ports/port[name=a]/config/name a
              set /ports/port[name=a]/config/speed 10
              set /ports/port[name=b]/config/name b
              set /ports/port[name=b]/config/enabled false
          - prefix: r1@cli:/
            /: !ascii |
              set /routes/route[metric=1][net=x]/via a
              set /routes/route[metric=2][net=x]/via b
      - get: {path: cli:/}
        reply: !error [UNIMPLEMENTED, ASCII]
      - get: {path: cli:/, encoding: ASCII, type: STATE}
        reply: !error [NOT_FOUND]

  - name: origin cli streams the commands that make each change
    covers: [CLI-1]
    steps:
      - subscribe: {subscription: cli:/lab, encoding: ASCII}
        stream: [{prefix: cli:/, /: !ascii "set /lab/site paris\n"}, sync]
      - set: {replace: {/lab: {tags: [a b]}}}
        stream: {prefix: cli:/, /: !ascii "delete /lab/site\nset /lab/tags [\"a b\"]\n"}
      - subscribe: {subscription: cli:/lab}
        stream: !error [UNIMPLEMENTED, ASCII]

  - name: a long text is streamed in parts
    covers: [CLI-1]
    steps:
      - set: {replace: {/routes/route: !times [30, {net: x, metric: $n, note: !text 20000}]}}
      - subscribe: {mode: ONCE, subscription: cli:/routes, encoding: ASCII}
        totals: {notifications: 3, largest: !between [200000, 300000], rest: [sync, end]}

  - name: a bad line is reported with its number ($line)
    covers: [CLI-2]
    each:
      - {line: hostname r1, said: hostname r1}
      - {line: set /lab/nope 1, said: nope}
      - {line: set /lab/rate fast, said: /lab/rate}
      - {line: set /lab/serial S2, said: read-only}
    steps:
      - set: {update: {cli:/: !ascii "# two good lines\nset /lab/site rome\n\ndelete /box\n$line"}}
        reply: !error [INVALID_ARGUMENT, line 5, $said]

  - name: ASCII gives and takes the text of each leaf
    covers: [FIELD-12, VAL-2]
    steps:
      - set: {update: &texts {/types/u32: !ascii "5", /types/text: !ascii a "b", /types/mark: !ascii "", /types/numbers: !ascii "[1,2]"}}
      - get: {path: /types, encoding: ASCII}
        reply: *texts
      - subscribe: {subscription: /types, encoding: ASCII}
        stream: [*texts, sync]
      - set: {update: {/types/u32: 6}}
        stream: {/types/u32: !ascii "6"}

  - name: one Set spans origins, all or nothing
    covers: [SET-2]
    steps:
      - subscribe: {subscription: [/lab/site, acme:/lab/site, native:/box], updates_only: true}
        stream: sync
      - set: {update: {openconfig:/lab/site: rome, acme:/lab/site: nice, cli:/: !ascii "set /lab/serial S2"}}
        reply: !error [INVALID_ARGUMENT, /lab/serial]
      - set: {update: {openconfig:/lab/site: rome, acme:/lab/site: nice, cli:/: !ascii "set /box/label bag"}}
        stream:
          - {at: !save time, /lab/site: rome}
          - {at: !same time, prefix: acme:/, /lab/site: nice}
          - {at: !same time, prefix: native:/, /box/label: bag}

  - name: ietf-interfaces and openconfig-interfaces are two trees
    covers: [PATH-7]
    target: {models: corpus, modules: [openconfig-interfaces, ietf-interfaces, iana-if-type], load: []}
    steps:
      - set:
          update:
            "/interfaces/interface[name=a]/config/type": ethernetCsmacd
            "ietf-interfaces:/interfaces/interface[name=b]/type": other
            "/ietf-interfaces:interfaces/interface[name=c]/type": other
      - get: {path: [/interfaces/interface/name, gnmid_native:/interfaces/interface/name]}
        reply:
          - {"/interfaces/interface[name=a]/name": a}
          - {prefix: gnmid_native:/, "/interfaces/interface[name=b]/name": b, "/interfaces/interface[name=c]/name": c}
      - set: {delete: openconfig:/}
      - get: {path: cli:/, encoding: ASCII}
        reply:
          prefix: cli:/
          /: !ascii |
            set /ietf-interfaces:interfaces/interface[name=b]/type other
            set /ietf-interfaces:interfaces/interface[name=c]/type other

  - name: the origin $origin is gnmid_native
    covers: [PATH-7]
    target: {modules: [lab, tools], load: []}
    each: [{origin: native}, {origin: srl_nokia}, {origin: device}, {origin: cisco_native}]
    steps:
      - set: {update: {"$origin:/lab/sweep": 1, /lab/site: rome}}
      - get: {path: "$origin:/*/sweep"}
        reply: {prefix: "$origin:/", /lab/sweep: 1}
      - get: {path: "$origin:/lab/site"}
        reply: !error [UNIMPLEMENTED]

  - name: a module keeps the origin of its name
    covers: [PATH-7]
    target: {modules: [native, tools], load: []}
    steps:
      - set: {update: {native:/box/label: bag, tools:/box/shake: 1}}
      - get: {path: native:/box}
        reply: {prefix: native:/, /box: {label: bag}}

  - name: the rest of a path tells top-level namesakes apart
    covers: [PATH-7]
    target: {modules: [lab, native, tools], load: []}
    steps:
      - subscribe: {subscription: /box/shake}
        stream: sync
      - set: {update: {/box/label: bag, /box/shake: 1, /lab/site: rome, /lab/sweep: 2}}
        stream: {/box/shake: 1}
      - get: {path: [/box/label, /lab/sweep, /tools:lab/sweep]}
        reply: [{/box/label: bag}, {/lab/sweep: 2}, {/tools:lab/sweep: 2}]
      - set: {prefix: /lab, update: {/site: nice, /sweep: 3}}
      - get: {path: [/lab/site, /lab/sweep]}
        reply: [{/lab/site: nice}, {/lab/sweep: 3}]
      - set: {delete: /box/shake}
        stream: {delete: [/box/shake]}
      - get: {path: /box}
        reply: !error [INVALID_ARGUMENT, native:box or tools:box]
