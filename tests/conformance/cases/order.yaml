# The rack starts with the slots 2 and 1, in that order.
target: {modules: [rack], load: [rack.json]}

cases:
  - name: an entry keeps its place after $how
    covers: [SET-18]
    each:
      - {how: a replace, request: {replace: {"/rack/slot[id=2]": {id: 2, fan: {rpm: 7}}}}}
      - {how: a replace by a message, request: {replace: {"rack:/rack/slot[id=2]": !proto {fan: {rpm: 7}}}}}
      - {how: a union_replace, request: {union_replace: {"/rack/slot[id=2]": {fan: {rpm: 7}}}}}
      - {how: a line, request: {update: {cli:/: !ascii 'set /rack/slot[id=2] {"fan": {"rpm": 7}}'}}}
      - {how: an update of its list, request: {update: {/rack/slot: [{id: 1}, {id: 2, fan: {rpm: 7}}]}}}
    steps:
      - set: $request
      - get: {path: /rack, type: CONFIG}
        reply: {/rack: {slot: [{id: 2, fan: {rpm: 7}}, {id: 1, ...: ~}], ...: ~}}

  - name: the order changes by $how, and a rollback brings it back
    covers: [SET-18]
    each:
      - {how: a replace of the list, deleted: [], replaced: {/rack/slot: [{id: 1}, {id: 2}]}}
      - {how: deleting an entry first, deleted: "/rack/slot[id=2]", replaced: {"/rack/slot[id=2]": {id: 2}}}
    steps:
      - set: {delete: $deleted, replace: $replaced, extension: {commit: {id: c1, commit: {}}}}
      - get: &slots {path: /rack, extension: {depth: {level: 2}}}
        reply: {/rack: {slot: [{id: 1}, {id: 2}], ...: ~}}
      - set: {extension: {commit: {id: c1, cancel: {}}}}
      - get: *slots
        reply: {/rack: {slot: [{id: 2}, {id: 1}], ...: ~}}

  - name: a Set that leaves the data as it was notifies no one
    covers: [SET-19]
    steps:
      - set: &whole {replace: {/rack: {site: oslo, slot: [{id: 2, fan: {}}, {id: 1}]}}}
      - open: [{subscribe: {subscription: {path: /rack, mode: ON_CHANGE}, updates_only: true}, extension: {config_subscription: {start: {}}}}]
        stream: [sync]
      - set: *whole
      - set: {replace: {"/rack/slot[id=2]": {fan: {}}}}
      - set: {delete: /rack/site, update: {/rack/site: oslo}}
