target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: the prefix and the path join, wherever they are cut ($head, $tail)
    covers: [PATH-1]
    each:
      - {head: /ports, tail: "/port[name=a]/config/speed"}
      - {head: "/ports/port[name=a]", tail: /config/speed}
      - {head: "/ports/port[name=a]/config/speed", tail: /}
    steps:
      - set: {prefix: $head, update: {$tail: 25}}
      - get: {prefix: $head, path: $tail}
        reply: {prefix: $head, $tail: 25}
      - subscribe: {mode: ONCE, prefix: $head, subscription: $tail}
        stream: [{prefix: $head, $tail: 25}, sync, end]

  - name: one empty name is not the root
    covers: [PATH-1, GET-5, SUB-6, SET-14]
    steps:
      - get: {path: &empty {elem: {name: ""}}}
        reply: !error [INVALID_ARGUMENT, no name]
      - set: {delete: *empty}
        reply: !error [INVALID_ARGUMENT, no name]
      - subscribe: {subscription: {path: *empty}}
        stream: !error [INVALID_ARGUMENT, no name]

  - name: keys are compared as values of their type
    covers: [PATH-2]
    steps:
      - set: {update: {"/hops/hop[id=+1]/label": same}}
      - get: {path: /hops/hop/label}
        reply: {"/hops/hop[id=1]/label": same}
      - get: {path: "/hops/hop[id=one]"}
        reply: !error [INVALID_ARGUMENT, "/hops/hop[id=one]", uint8]

  - name: a read covers everything below its node
    covers: [PATH-3]
    steps:
      - get: {path: /hops}
        reply:
          /hops: {hop: [{id: 1, label: first, path: {via: a, cost: 7}}]}

  - name: a wildcard gives concrete paths ($path)
    covers: [PATH-4]
    each:
      - path: /ports/port[name=*]/config/enabled
      - path: /ports/port/config/enabled
      - path: /ports/*/config/enabled
      - path: /*/*/*/enabled
      - path: /.../enabled
      - path: /.../port/.../.../enabled
    steps:
      - get: {path: $path}
        reply: &both
          /ports/port[name=a]/config/enabled: true
          /ports/port[name=b]/config/enabled: false
      - subscribe: {mode: ONCE, subscription: $path}
        stream: [*both, sync, end]

  - name: three dots may match no level at all
    covers: [PATH-4]
    steps:
      - get: {path: /lab/.../site}
        reply: {/lab/site: paris}

  - name: one key of two may be left open
    covers: [PATH-4]
    steps:
      - get: {path: ["/routes/route[metric=1]/via", "/routes/route[net=x][metric=*]/via"]}
        reply:
          - /routes/route[metric=1][net=x]/via: a
            /routes/route[metric=1][net=y]/via: c
          - /routes/route[metric=1][net=x]/via: a
            /routes/route[metric=2][net=x]/via: b

  - name: a wildcard in the prefix moves to the paths
    covers: [PATH-4]
    steps:
      - get: {prefix: "/ports/port[name=*]", path: /config/name}
        reply:
          prefix: /ports
          /port[name=a]/config/name: a
          /port[name=b]/config/name: b

  - name: the target is echoed to its own call only
    covers: [PATH-5, FIELD-8]
    steps:
      - subscribe: {prefix: r1@/, subscription: /lab/site}
        stream: [{prefix: r1@/, /lab/site: paris}, sync]
      - subscribe: {subscription: /lab/site}
        call: bare
        stream: [{/lab/site: paris}, sync]
      - set: {prefix: r2@/, delete: /lab/site}
        stream: {prefix: r1@/, delete: [/lab/site]}
        others: {bare: {delete: [/lab/site]}}
      - get: {prefix: r3@/lab, path: /rate}
        reply: {prefix: r3@/lab, /rate: 100}
      - get: {path: /lab/rate}
        reply: {/lab/rate: 100}

  - name: a target outside the prefix is ignored
    covers: [PATH-6]
    steps:
      - get: {path: r1@/lab/site}
        reply: {/lab/site: paris}

  - name: an origin selects a tree, with its augments
    covers: [PATH-7]
    steps:
      - set: {update: {openconfig:/lab/owner: kim}}
      - get: {path: [/lab/site, openconfig:/lab/site, acme:/lab/site, openconfig:/lab/owner]}
        reply:
          - {/lab/site: paris}
          - {prefix: openconfig:/, /lab/site: paris}
          - {prefix: acme:/, /lab/site: lyon}
          - {prefix: openconfig:/, /lab/owner: kim}
      - get: {path: acme:/ports}
        reply: !error [UNIMPLEMENTED, ports]

  - name: the empty origin reaches other modules by name, but its root covers OpenConfig only
    covers: [PATH-7]
    steps:
      - get: {path: /box/label}
        reply: {/box/label: crate}
      - get: {path: openconfig:/box/label}
        reply: !error [UNIMPLEMENTED, box]
      - get: {path: /}
        reply:
          /: {lab: !any ~, ports: !any ~, routes: !any ~, hops: !any ~}

  - name: without OpenConfig modules the root of the empty origin covers all
    covers: [PATH-7]
    target: {modules: [native], load: []}
    steps:
      - set: {update: {/box/label: crate}}
      - get: {path: /}
        reply: {/: {box: {label: crate}}}

  - name: under origin rfc7951, a name that two modules have is OpenConfig's unless qualified
    covers: [PATH-7]
    steps:
      - get: {path: "rfc7951:/vendor:lab/site"}
        reply: {prefix: rfc7951:/, "/vendor:lab/site": lyon}
      - get: {path: rfc7951:/lab/site}
        reply: {prefix: rfc7951:/, /lab/site: paris}

  - name: an unknown origin is refused
    covers: [PATH-7, FIELD-4]
    steps:
      - get: {path: nowhere:/lab}
        reply: !error [UNIMPLEMENTED, nowhere]
      - set: {delete: nowhere:/lab}
        reply: !error [UNIMPLEMENTED, nowhere]
      - subscribe: {subscription: nowhere:/lab}
        stream: !error [UNIMPLEMENTED, nowhere]

  - name: a path's origin is refused beside the prefix $head
    covers: [PATH-8, FIELD-6]
    each:
      - {head: openconfig:/, tail: openconfig:/lab/site}
      - {head: /lab, tail: openconfig:/site}
    steps:
      - get: {prefix: $head, path: $tail}
        reply: !error [INVALID_ARGUMENT, origin]
      - set: {prefix: $head, delete: $tail}
        reply: !error [INVALID_ARGUMENT, origin]
      - subscribe: {prefix: $head, subscription: $tail}
        stream: !error [INVALID_ARGUMENT, origin]

  - name: the origin may be in the prefix, or in a path whose prefix is empty or only a target
    covers: [PATH-8, FIELD-6]
    steps:
      - get: {prefix: acme:/, path: /lab/site}
        reply: {prefix: acme:/, /lab/site: lyon}
      - get: {prefix: /, path: acme:/lab/site}
        reply: {prefix: acme:/, /lab/site: lyon}
      - get: {prefix: r1@/, path: acme:/lab/site}
        reply: {prefix: r1@acme:/, /lab/site: lyon}

  - name: the deprecated element field is never read as the root
    covers: [PATH-9, FIELD-11]
    steps:
      - get: {path: &old {element: [lab, site]}}
        reply: !error [UNIMPLEMENTED, element]
      - set: {delete: *old}
        reply: !error [UNIMPLEMENTED, element]
      - set: {prefix: *old, delete: /}
        reply: !error [UNIMPLEMENTED, element]
      - subscribe: {subscription: {path: *old}}
        stream: !error [UNIMPLEMENTED, element]
      - get: {path: {element: [old], elem: [{name: lab}, {name: site}]}}
        reply: {/lab/site: paris}

  - name: an element may carry its module's name
    covers: [PATH-9]
    steps:
      - set: {update: {"/lab:lab/lab-extra:owner": kim}}
      - get: {path: "/lab:lab/lab-extra:owner"}
        reply: {"/lab:lab/lab-extra:owner": kim}
      - get: {path: "/lab/native:owner"}
        reply: !error [UNIMPLEMENTED, "native:owner"]

  - name: errors quote a path with sorted keys and escapes
    covers: [PATH-10]
    steps:
      - get: {path: '/routes/route[net=a/[b\]\\c\n][metric=9]'}
        reply: !error [NOT_FOUND, '/routes/route[metric=9][net=a/[b\]\\c\n]']
