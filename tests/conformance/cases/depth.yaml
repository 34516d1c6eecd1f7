target: {modules: [rack], load: [rack.json]}

cases:
  - name: Get $path to level $level
    covers: [DEPTH-2, DEPTH-3]
    each:
      - {path: /rack, level: 1, want: {/rack: {site: oslo, tags: [a, b]}}}
      - {path: /rack, level: 2, want: {/rack: {site: oslo, tags: [a, b], slot: [{id: 2}, {id: 1}]}}}
      - path: /rack
        level: 3
        want: &all
          /rack: {site: oslo, tags: [a, b], slot: [{id: 2, fan: {rpm: 900}}, {id: 1}], door: {lock: {code: 7}}}
      - {path: /rack, level: 0, want: *all}
      - {path: /rack, level: 4294967295, want: *all}
      - {path: /rack/slot, level: 1, want: {"/rack/slot[id=2]": {id: 2}, "/rack/slot[id=1]": {id: 1}}}
      - {path: /rack/site, level: 1, want: {/rack/site: oslo}}
      - {path: /.../fan, level: 1, want: {"/rack/slot[id=2]/fan": {rpm: 900}}}
      - {path: /*, level: 1, want: {/rack: {site: oslo, tags: [a, b]}}}
      - {path: /, level: 2, want: {/: {rack: {site: oslo, tags: [a, b]}}}}
      - {path: /, level: 1, want: !error [NOT_FOUND]}
    steps:
      - get: {path: $path, extension: {depth: {level: $level}}}
        reply: $want

  - name: depth counts from each path, in any encoding
    covers: [DEPTH-1]
    steps:
      - get: {path: [/rack, "/rack/slot[id=2]", /rack/door/lock], encoding: PROTO, extension: &one {depth: {level: 1}}}
        metadata: {gnmid-proto-values: scalar}
        reply:
          - {/rack/site: !string oslo, /rack/tags: !leaflist [!string a, !string b]}
          - {"/rack/slot[id=2]/id": !uint 2}
          - {/rack/door/lock/code: !uint 7}
      - get: {path: rack:/rack, encoding: PROTO, extension: *one}
        reply: {prefix: rack:/, /rack: !proto {site: oslo, tags: [a, b]}}

  - name: depth is for reading
    covers: [DEPTH-1]
    steps:
      - set: {update: {/rack/site: rome}, extension: *one}
        reply: !error [INVALID_ARGUMENT, depth, Set]
      - capabilities: {extension: *one}
        reply: !error [INVALID_ARGUMENT, depth, Capabilities]

  - name: later updates are cut too, and for that subscriber alone ($mode)
    covers: [DEPTH-1, DEPTH-3]
    each: [{mode: ON_CHANGE}, {mode: TARGET_DEFINED}]
    steps:
      - open: [{subscribe: {subscription: &slots {path: /rack/slot, mode: $mode}}, extension: *one}]
        stream: [{"/rack/slot[id=2]/id": 2, "/rack/slot[id=1]/id": 1}, sync]
      - subscribe: {subscription: *slots, updates_only: true}
        call: deep
        stream: sync
      - set: {update: {"/rack/slot[id=3]/fan/rpm": 5}}
        stream: {"/rack/slot[id=3]/id": 3}
        others: {deep: {"/rack/slot[id=3]/id": 3, "/rack/slot[id=3]/fan/rpm": 5}}
      - set: {delete: "/rack/slot[id=3]/fan"}
        others: {deep: {delete: ["/rack/slot[id=3]/fan"]}}
      - set: {delete: "/rack/slot[id=3]"}
        stream: &gone {delete: ["/rack/slot[id=3]"]}
        others: {deep: *gone}
