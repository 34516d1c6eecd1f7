target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: union_replace cannot share a Set with $op
    covers: [UNION-1]
    each:
      - {op: delete, body: /box}
      - {op: replace, body: {/box/label: bag}}
      - {op: update, body: {/box/label: bag}}
    steps:
      - set: {union_replace: {/lab/site: rome}, $op: $body}
        reply: !error [INVALID_ARGUMENT, union_replace]

  - name: OpenConfig alone starts from the running configuration
    covers: [UNION-1, UNION-2, UNION-4]
    steps:
      - set: {union_replace: [{/lab: {site: oslo}}, {openconfig:/lab: {rate: 5}}]}
      - get: {path: [/lab, /box]}
        reply: [{/lab: {rate: 5, serial: S1}}, {/box: {label: crate}}]

  - name: with $cli, all else is removed
    covers: [UNION-2, UNION-3, UNION-4]
    each: [{cli: "cli:/"}, {cli: "gnmid_cli:/"}, {cli: "cli:/any/path"}]
    steps:
      - set: {union_replace: {$cli: !ascii "set /box/label bag\nset /lab/owner me", /lab: {site: rome}}}
      - get: {path: cli:/, encoding: ASCII}
        reply: {prefix: cli:/, /: !ascii "set /lab/site rome\nset /lab/owner me\nset /box/label bag\n"}

  - name: with a native origin, only what is named is replaced
    covers: [UNION-2, UNION-3, UNION-4]
    steps:
      - set: {union_replace: {gnmid_native:/: {lab: {site: nice}}, /lab: {rate: 5}}}
      - get: {path: [acme:/lab/site, /lab, /hops/hop/label]}
        reply: [{prefix: acme:/, /lab/site: nice}, {/lab: {rate: 5, serial: S1}}, {"/hops/hop[id=1]/label": first}]
      - get: {path: /box}
        reply: !error [NOT_FOUND, /box]

  - name: a written value beats a default, and equal values agree ($name)
    covers: [UNION-5]
    each:
      - {name: CLI writes, own: {site: rome}, other: {cli:/: !ascii "set /lab/rate 5\nset /lab/site rome"}, rate: 5}
      - {name: CLI does not, own: {site: rome, rate: 5}, other: {cli:/: !ascii "set /lab/site rome"}, rate: 5}
      - {name: native writes, own: {site: rome}, other: {"rfc7951:/lab:lab": {rate: 5}}, rate: 5}
      - {name: native does not, own: {rate: 5}, other: {"rfc7951:/lab:lab": {site: rome}}, rate: 5}
      - {name: neither writes, own: {}, other: {cli:/: !ascii "set /lab/site rome"}, rate: 100}
    steps:
      - set: {union_replace: [{/lab: $own}, $other]}
      - &check
        get: {path: /lab, type: CONFIG}
        reply: {/lab: {site: rome, rate: $rate}}
      - set: {union_replace: [$other, {/lab: $own}]}
      - *check

  - name: OpenConfig and $origin may not disagree
    covers: [UNION-6, UNION-7]
    each:
      - {origin: cli, other: {cli:/: !ascii "set /ports/port[name=a]/config/speed 20"}}
      - {origin: rfc7951, other: {"rfc7951:/lab:ports/port[name=a]/config": {speed: 20}}}
    steps:
      - set: {union_replace: [{/ports: {port: [{name: a, config: {speed: 30}}]}}, $other]}
        reply: !error [INVALID_ARGUMENT, "/ports/port[name=a]/config/speed", $origin, openconfig, "20", "30"]

  - name: the join must be valid, though its parts need not be
    covers: [UNION-8]
    target: {modules: [rules], load: []}
    steps:
      - set: {union_replace: {/rules: {primary: a}, cli:/: !ascii "set /rules/server[name=a]/port 1"}}
      - set: {union_replace: {/rules: {primary: b}, cli:/: !ascii "set /rules/server[name=a]/port 1"}}
        reply: !error [INVALID_ARGUMENT, /rules/primary]
      - set: {union_replace: {/rules/link/cable: x, cli:/: !ascii "set /rules/link/channel 1"}}
        reply: !error [INVALID_ARGUMENT, alternatives]
      - set: {union_replace: {/rules: {}, cli:/: !ascii "\nset /rules/vlan 0"}}
        reply: !error [INVALID_ARGUMENT, line 2, No such VLAN]
      - set: {union_replace: {/nope: 1}}
        reply: !error [NOT_FOUND, nope]

  - name: a CLI replace stands for all configuration, and updates follow it
    covers: [UNION-9]
    steps:
      - set:
          replace: {cli:/: !ascii "set /lab/site rome\nset /lab/rate 5"}
          update: [{cli:/: !ascii "delete /lab/rate"}, {cli:/: !ascii "set /vendor:lab/site nice"}]
      - get: {path: rfc7951:/, type: CONFIG}
        reply: {prefix: rfc7951:/, /: {lab: {site: rome, rate: 100}, "vendor:lab": {site: nice}}}

  - name: origin cli refuses $fault
    covers: [UNION-9]
    each:
      - {fault: two replaces, set: {replace: [{cli:/: !ascii ""}, {gnmid_cli:/: !ascii ""}]}, said: one replace}
      - {fault: a replace of a part, set: {replace: {cli:/lab: !ascii ""}}, said: root}
      - {fault: a delete, set: {delete: cli:/}, said: no delete}
      - {fault: JSON, set: {update: {cli:/: {lab: {}}}}, said: ascii_val}
    steps:
      - set: $set
        reply: !error [INVALID_ARGUMENT, $said]

  - name: state has no text and no union
    covers: [UNION-9]
    steps:
      - state: {update: {cli:/: !ascii "set /lab/serial S2"}}
        reply: !error [INVALID_ARGUMENT, state]
      - state: {union_replace: {/lab/serial: S2}}
        reply: !error [INVALID_ARGUMENT, state]
