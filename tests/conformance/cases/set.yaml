target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: deletes come first, then replaces, then updates, each in order
    covers: [SET-1, SET-4, FIELD-26]
    steps:
      - set:
          update: [{/lab/site: oslo}, {/lab/site: rome}]
          replace: [{/lab: {owner: kim}}, {/lab: {site: bern, rate: 5}}]
          delete: [/lab, /lab]
      - get: {path: /lab, type: CONFIG}
        reply: {/lab: {site: rome, rate: 5}}

  - name: one bad operation undoes the others, in every origin
    covers: [SET-2, SET-16, FIELD-26]
    steps:
      - set:
          delete: /routes
          update: {acme:/lab/site: nice, /lab/site: rome, /lab/rate: fast}
        reply: !error [INVALID_ARGUMENT, /lab/rate, fast]
      - set:
          delete: /routes
          update: {acme:/lab/site: nice, "/ports/port[name=a]/config/name": b}
        reply: !error [INVALID_ARGUMENT, "/ports/port[name=a]/config/name"]

  - name: a subscriber sees a Set as one change
    covers: [SET-2]
    steps:
      - subscribe: {subscription: {path: /, mode: ON_CHANGE}, updates_only: true}
        stream: sync
      - set: {delete: [/lab/site, /routes], update: {/lab/site: paris, /lab/rate: 1, /types/i8: 2}}
        stream:
          delete:
            - /routes/route[metric=1][net=x]
            - /routes/route[metric=2][net=x]
            - /routes/route[metric=1][net=y]
          /lab/rate: 1
          /types/i8: 2

  - name: a Set without operations succeeds and changes nothing
    covers: [SET-3]
    steps:
      - subscribe: {subscription: {path: /, mode: ON_CHANGE}, updates_only: true}
        stream: sync
      - set: {prefix: r1@/lab}

  - name: results repeat the prefix and the paths as given
    covers: [SET-4]
    steps:
      - set:
          prefix: r1@openconfig:/lab:routes
          delete: ["/route[net=*]", /nothing]
          replace: {"/route[net=z][metric=01]/via": a}
          update: {"/lab:route[net=z][metric=1]/note": b}
      - get: {path: /routes}
        reply: {/routes: {route: [{net: z, metric: 1, via: a, note: b}]}}

  - name: $op creates what is missing on the way
    covers: [SET-5]
    each: [{op: update}, {op: replace}]
    steps:
      - set: {$op: {"/ports/port[name=c]/config/speed": 1, /beacon/period: 2}}
      - get: {path: ["/ports/port[name=c]", /beacon]}
        reply:
          - /ports/port[name=c]: {name: c, config: {name: c, speed: 1, enabled: true}}
          - /beacon: {period: 2}

  - name: update merges leaves and entries
    covers: [SET-6]
    steps:
      - set: {update: {/hops: {hop: [{id: 1, path: {cost: 8}}, {id: 2}]}}}
      - get: {path: /hops}
        reply:
          /hops: {hop: [{id: 1, label: first, path: {via: a, cost: 8}}, {id: 2}]}

  - name: $op overwrites a leaf-list, which travels as one value
    covers: [SET-6, FIELD-16]
    each: [{op: update}, {op: replace}]
    steps:
      - subscribe: {subscription: {path: /lab/tags, mode: ON_CHANGE}, encoding: PROTO}
        stream: sync
      - set: {$op: {/lab/tags: [b, a]}}
        stream: {/lab/tags: !leaflist [!string b, !string a]}
      - set: {$op: {/lab/tags: !leaflist [!string a]}}
        stream: {/lab/tags: !leaflist [!string a]}
      - get: {path: /lab/tags}
        reply: {/lab/tags: [a]}
      - set: {$op: {/lab/tags: []}}
        stream: {delete: [/lab/tags]}

  - name: replace restores defaults, drops the rest and keeps state
    covers: [SET-7]
    steps:
      - set: {update: {/lab/rate: 5}}
      - set: {replace: {/lab: {owner: kim}}}
      - get: {path: /lab}
        reply: {/lab: {owner: kim, rate: 100, serial: S1}}

  - name: replace of a list's parent leaves exactly the given entries
    covers: [SET-7, FIELD-24]
    steps:
      - set: {replace: {/ports: {port: [{name: b}, {name: c, config: {speed: 1}}]}}}
      - get: {path: [/ports, /lab/site]}
        reply:
          - /ports:
              port:
                - {name: b, config: {name: b, enabled: true}}
                - {name: c, config: {name: c, speed: 1, enabled: true}}
          - /lab/site: paris

  - name: $op refuses a null or missing value
    covers: [SET-8]
    each: [{op: update}, {op: replace}]
    steps:
      - set: {$op: {/lab/site: null}}
        reply: !error [INVALID_ARGUMENT, /lab/site, delete]
      - set: {$op: {/lab: {site: null}}}
        reply: !error [INVALID_ARGUMENT, /lab/site, delete]
      - set: {$op: {"/ports/port[name=a]": null}}
        reply: !error [INVALID_ARGUMENT, "/ports/port[name=a]"]
      - set: {$op: {path: /lab/site}}
        reply: !error [INVALID_ARGUMENT, /lab/site]
      - set: {$op: {/lab/site: !raw {}}}
        reply: !error [INVALID_ARGUMENT, /lab/site]

  - name: an empty object clears a container but cannot replace an entry
    covers: [SET-8, FIELD-24]
    steps:
      - set: {replace: {"/ports/port[name=a]": {}}}
        reply: !error [INVALID_ARGUMENT, "/ports/port[name=a]", delete]
      - set: {replace: {/lab: {}}}
      - get: {path: /lab, type: CONFIG}
        reply: {/lab: {rate: 100}}

  - name: a write needs one place, which $path is not
    covers: [SET-9]
    each:
      - path: /routes/route[net=x]/via
      - path: /routes/route/via
      - path: /routes/route[metric=*][net=x]/via
      - path: /*/site
      - path: /.../site
    steps:
      - set: {update: {$path: a}}
        reply: !error [INVALID_ARGUMENT, $path]
      - set: {replace: {$path: a}}
        reply: !error [INVALID_ARGUMENT, $path]

  - name: a key cannot be contradicted by $what
    covers: [SET-10]
    each:
      - {what: the entry's value, path: "/ports/port[name=a]", bad: {name: z}, good: {name: a}}
      - {what: its own leaf, path: "/ports/port[name=a]/name", bad: z, good: a}
      - {what: its twin in config, path: "/ports/port[name=a]/config", bad: {name: z}, good: {name: a}}
    steps:
      - set: {update: {$path: $bad}}
        reply: !error [INVALID_ARGUMENT, $path, contradicts]
      - set: {replace: {$path: $bad}}
        reply: !error [INVALID_ARGUMENT, $path, contradicts]
      - set: {replace: {$path: $good}}
      - get: {path: "/ports/port[name=a]/.../name", type: CONFIG}
        reply: {"/ports/port[name=a]/name": a, "/ports/port[name=a]/config/name": a}

  - name: a whole list is written as $form
    covers: [SET-11]
    each:
      - {form: an array, value: [{id: 2}, {id: 3}]}
      - {form: an object, value: {"lab:hop": [{id: 2}, {id: 3}]}}
    steps:
      - set: {update: {/hops/hop: $value}}
      - get: {path: /hops/hop/id}
        reply: {"/hops/hop[id=1]/id": 1, "/hops/hop[id=2]/id": 2, "/hops/hop[id=3]/id": 3}
      - set: {replace: {/hops/hop: $value}}
      - get: {path: /hops}
        reply: {/hops: {hop: [{id: 2}, {id: 3}]}}

  - name: delete is recursive, and an entry takes its state along
    covers: [SET-12]
    steps:
      - set: {delete: "/ports/port[name=a]"}
      - get: {path: /ports}
        reply: {/ports: {port: [{name: b, config: {name: b, enabled: false}}]}}

  - name: a deleted leaf falls back to its default
    covers: [SET-12]
    steps:
      - set: {delete: "/ports/port[name=b]/config/enabled"}
      - get: {path: "/ports/port[name=b]/config/enabled"}
        reply: {"/ports/port[name=b]/config/enabled": true}

  - name: deleting what is absent or unknown succeeds and changes nothing
    covers: [SET-12, FIELD-25]
    steps:
      - subscribe: {subscription: {path: /, mode: ON_CHANGE}, updates_only: true}
        stream: sync
      - set: {delete: ["/ports/port[name=nope]", "/ports/port[name=nope]/config/speed", /beacon, /nothing]}
        repeat: 2

  - name: delete expands $path
    covers: [SET-13]
    each:
      - {path: "/routes/route[net=x]", left: [{net: y, metric: 1, via: c}]}
      - {path: "/routes/route[net=*][metric=1]", left: [{net: x, metric: 2, via: b}]}
      - path: /.../via
        left: &bare [{net: x, metric: 1}, {net: x, metric: 2}, {net: y, metric: 1}]
      - {path: /routes/route/*, left: *bare}
    steps:
      - set: {delete: $path}
      - get: {path: /routes}
        reply: {/routes: {route: $left}}

  - name: $what is invalid
    covers: [SET-14, SET-16]
    each:
      - {what: a wrong type, path: /lab/rate, value: !bool true, said: uint16}
      - {what: a fraction for an integer, path: /lab/rate, value: 1.5, said: uint16}
      - {what: an object for a leaf, path: /lab/site, value: {a: 1}, said: object}
      - {what: a scalar for a container, path: /lab, value: !string a, said: scalar}
      - {what: an unknown member, path: /lab, value: {site: a, colour: b}, said: colour}
      - {what: broken JSON, path: /lab, value: !raw {json_val: '{"site":'}, said: JSON}
      - {what: JSON that is not UTF-8, path: /lab/site, value: !raw {json_val: [34, 255, 34]}, said: JSON}
      - {what: a repeated member, path: /lab, value: !raw {json_val: '{"rate":1,"rate":2}'}, said: twice}
      - {what: a repeated entry, path: /hops, value: {hop: [{id: 2}, {id: 2}]}, said: twice}
      - {what: an entry without its key, path: /hops, value: {hop: [{label: a}]}, said: key id}
      - {what: a write to state, path: /lab/serial, value: S2, said: read-only}
      - {what: state inside a value, path: /lab, value: {serial: S2}, said: read-only}
      - {what: a wrong key name, path: "/hops/hop[name=1]/label", value: a, said: not a key}
    steps:
      - set: {update: {$path: $value}}
        reply: !error [INVALID_ARGUMENT, $path, $said]
      - set: {replace: {$path: $value}}
        reply: !error [INVALID_ARGUMENT, $path, $said]

  - name: $path cannot be deleted
    covers: [SET-14]
    each:
      - {path: "/hops/hop[id=1]/id", said: key}
      - {path: "/ports/port[name=a]/config/name", said: key}
      - {path: "/ports/port[name=a]/state", said: read-only}
    steps:
      - set: {delete: $path}
        reply: !error [INVALID_ARGUMENT, $path, $said]

  - name: $op outside the schema is not found
    covers: [SET-15]
    each: [{op: update}, {op: replace}]
    steps:
      - set: {$op: {/lab/nothing: 1}}
        reply: !error [NOT_FOUND, /lab/nothing]

  - name: an operation on the root stays within its origin
    covers: [SET-17]
    steps:
      - set: {replace: {openconfig:/: {lab: {site: rome}}}}
      - get: {path: rfc7951:/, type: CONFIG}
        reply:
          prefix: rfc7951:/
          /: {lab: {site: rome, rate: 100}, "vendor:lab": {site: lyon}, box: {label: crate}}
      - set: {delete: /}
      - get: {path: [acme:/lab/site, /box/label]}
        reply: [{prefix: acme:/, /lab/site: lyon}, {/box/label: crate}]
      - set: {replace: {acme:/: {box: {label: bag}}}}
        reply: !error [INVALID_ARGUMENT, box]
