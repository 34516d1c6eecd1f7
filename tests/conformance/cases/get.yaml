target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: each path has its own notification, in the order asked
    covers: [GET-1]
    steps:
      - wait: 1h
      - get: {path: [/lab/rate, /lab/site, /lab/rate]}
        reply: [{/lab/rate: 100, at: 0}, {/lab/site: paris, at: 0}, {/lab/rate: 100, at: 0}]

  - name: a default in use exists, alone and in a subtree
    covers: [GET-2]
    target: {load: []}
    steps:
      - get: {path: [/lab/rate, /lab]}
        reply: [{/lab/rate: 100}, {/lab: {rate: 100}}]

  - name: state and absent entries have no defaults
    covers: [GET-2, GET-3]
    steps:
      - get: {path: "/ports/port[name=a]/state/enabled"}
        reply: !error [NOT_FOUND, state/enabled]
      - get: {path: "/ports/port[name=z]/config/enabled"}
        reply: !error [NOT_FOUND, "port[name=z]"]

  - name: no data at $path fails the whole call
    covers: [GET-3]
    each:
      - path: /lab/tags
      - path: /types
      - path: /beacon
      - path: /routes/route[net=z]
      - path: /routes/route/note
    steps:
      - get: {path: [/lab/site, $path]}
        reply: !error [NOT_FOUND, $path]
      - get: {path: [/lab/site, $path], encoding: PROTO}
        reply: !error [NOT_FOUND, $path]

  - name: an empty presence container is data
    covers: [GET-3]
    steps:
      - set: {update: {/beacon: {}}}
      - get: {path: /beacon}
        reply: {/beacon: {}}

  - name: $path is not implemented
    covers: [GET-4, SUB-5]
    each:
      - path: /nothing
      - path: /lab/nothing
      - path: /lab/site/below
      - path: /.../nothing
    steps:
      - get: {path: $path}
        reply: !error [UNIMPLEMENTED, $path]
      - subscribe: {subscription: [/lab, $path]}
        stream: !error [UNIMPLEMENTED, $path]
      - subscribe: {mode: ONCE, subscription: $path}
        stream: !error [UNIMPLEMENTED, $path]
      - subscribe: {mode: POLL, subscription: $path}
        stream: !error [UNIMPLEMENTED, $path]

  - name: $path is malformed
    covers: [GET-5, SUB-6]
    each:
      - path: /ports/port[id=a]
      - path: /lab[name=a]
      - path: /hops/hop[id=256]
    steps:
      - get: {path: [/lab, $path]}
        reply: !error [INVALID_ARGUMENT, $path]
      - subscribe: {subscription: $path}
        stream: !error [INVALID_ARGUMENT, $path]

  - name: type $type picks its leaves and keeps the keys
    covers: [GET-6, FIELD-22]
    each:
      - type: ALL
        entry:
          name: a
          config: &config {name: a, speed: 10, enabled: true}
          state: &state {speed: 10, status: UP, counters: {packets: 5}}
      - {type: CONFIG, entry: {name: a, config: *config}}
      - {type: STATE, entry: {name: a, state: *state}}
      - {type: OPERATIONAL, entry: {name: a, state: {status: UP, counters: {packets: 5}}}}
    steps:
      - get: {path: "/ports/port[name=a]", type: $type}
        reply: {"/ports/port[name=a]": $entry}

  - name: a type that leaves nothing finds nothing
    covers: [GET-3, GET-6]
    steps:
      - get: {path: /lab/site, type: STATE}
        reply: !error [NOT_FOUND, /lab/site]
      - get: {path: /lab/serial, type: CONFIG}
        reply: !error [NOT_FOUND, /lab/serial]
      - get: {path: /routes, type: STATE}
        reply: !error [NOT_FOUND, /routes]
      - get: {path: /lab, type: 9}
        reply: !error [INVALID_ARGUMENT, type 9]

  - name: an empty path means the prefix, and no path means no reply
    covers: [GET-7]
    steps:
      - get: {prefix: /box, path: /}
        reply: {prefix: /box, /: {label: crate}}
      - get: {prefix: /box}
        reply: []

  - name: a list without keys gives an update an entry
    covers: [GET-7, GET-1]
    steps:
      - get: {path: /routes/route}
        reply:
          /routes/route[metric=1][net=x]: {net: x, metric: 1, via: a}
          /routes/route[metric=2][net=x]: {net: x, metric: 2, via: b}
          /routes/route[metric=1][net=y]: {net: y, metric: 1, via: c}
