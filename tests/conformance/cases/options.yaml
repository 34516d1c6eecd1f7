target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: the deepest prefix holds all that comes before a leaf or a wildcard
    covers: [PREFIX-1]
    target: {prefix_style: deepest}
    steps:
      - get: {prefix: r1@/, path: [/lab/site, acme:/lab, /ports/port/config/speed]}
        reply:
          - {prefix: r1@/lab, /site: paris}
          - {prefix: r1@acme:/lab, /: {site: lyon}}
          - {prefix: r1@/ports, "/port[name=a]/config/speed": 10}
      - subscribe: {subscription: &config "/ports/port[name=b]/config"}
        stream: [{prefix: *config, /name: b, /enabled: false}, sync]
      - set: {delete: "/ports/port[name=b]"}
        stream: {prefix: *config, delete: [/]}

  - name: state is written, replaced and deleted without touching configuration
    covers: [STATE-1]
    steps:
      - subscribe: {prefix: &a "/ports/port[name=a]", subscription: {path: /, mode: ON_CHANGE}, updates_only: true}
        stream: sync
      - state: {prefix: *a, update: {/state/counters/drops: 1}}
        stream: {prefix: *a, /state/counters/drops: 1}
      - state: {prefix: *a, replace: {/state/counters: {packets: 6}}}
        stream: {prefix: *a, delete: [/state/counters/drops], /state/counters/packets: 6}
      - state: {delete: *a}
        stream: {prefix: *a, delete: [/state/speed, /state/status, /state/counters/packets]}
      - get: {path: *a}
        reply: {*a : {name: a, config: {name: a, speed: 10, enabled: true}}}

  - name: state can make an entry that is not configured
    covers: [STATE-1]
    steps:
      - state: {update: {"/ports/port[name=z]/state/status": UP}}
      - get: {path: &z "/ports/port[name=z]"}
        reply: {*z : {name: z, state: {status: UP}}}
      - get: {path: *z, type: CONFIG}
        reply: !error [NOT_FOUND, *z]
      - set: {replace: {/ports: {}}}
      - get: {path: /ports/port/name}
        reply: {"/ports/port[name=z]/name": z}
      - state: {delete: *z}
      - get: {path: /ports}
        reply: !error [NOT_FOUND, /ports]

  - name: a state write is checked and all or nothing
    covers: [STATE-2]
    steps:
      - state: {update: {/lab/serial: S2, /lab/site: rome}}
        reply: !error [INVALID_ARGUMENT, /lab/site, configuration]
      - state: {update: {/lab/serial: S2, "/ports/port[name=a]/state/status": SIDEWAYS}}
        reply: !error [INVALID_ARGUMENT, state/status, SIDEWAYS]
      - state: {delete: "/ports/port[name=a]/config/speed"}
        reply: !error [INVALID_ARGUMENT, "/ports/port[name=a]/config/speed", configuration]
      - set: {update: {/lab/serial: S2}}
        metadata: {gnmid-write: both}
        reply: !error [INVALID_ARGUMENT, gnmid-write, both]

  - name: state writes are off unless allowed
    covers: [STATE-2]
    target: {allow_state_writes: false}
    steps:
      - state: {update: {/lab/serial: S2}}
        reply: !error [PERMISSION_DENIED, --allow-state-writes]
