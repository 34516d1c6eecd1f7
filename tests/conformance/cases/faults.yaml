# Closing a real socket is tested on the binary, in tests/interop.
target: {modules: [lab, lab-extra, native, vendor], load: [lab.json], allow_faults: true}

cases:
  - name: faults are off by default
    covers: [FAULT-1]
    target: {allow_faults: false}
    steps:
      - set: {update: {"gnmid:/faults/fault[name=f]": {status: {}}}}
        reply: !error [PERMISSION_DENIED, --allow-faults]
      - &read {get: {path: /lab/site}, reply: {/lab/site: paris}}
      - &watch
        subscribe: &site {subscription: {path: /lab/site, mode: ON_CHANGE}}
        stream: &first [&paris {/lab/site: paris}, sync]
      - get: {path: "gnmid:/subscriptions/subscription[id=2]/synced"}    # 1 was the runner's
        reply: {prefix: gnmid:/, "/subscriptions/subscription[id=2]/synced": true}

  - name: the origin is for admins, and a fault can single out a user
    covers: [FAULT-1, FAULT-2]
    target: {modules: [lab, lab-extra, native, vendor, rules], users: users.toml}
    steps:
      - set: &deny {update: {"gnmid:/faults/fault[name=f]": {status: {}, user: [reader]}}}
        user: writer
        reply: &no !error [PERMISSION_DENIED, role admin]
      - {get: {path: gnmid:/subscriptions}, user: writer, reply: *no}
      - {subscribe: {subscription: gnmid:/subscriptions}, user: reader, stream: *no}
      - {set: *deny, user: port-a}
      - {get: {path: /lab/site}, user: reader, reply: &struck !error [UNAVAILABLE, 'the fault "f"']}
      - {subscribe: *site, user: writer, stream: *first}
      - get: {path: "gnmid:/subscriptions/subscription[id=2]/user"}
        user: root
        reply: {prefix: gnmid:/, "/subscriptions/subscription[id=2]/user": writer}

  - name: a fault with $what is refused
    covers: [FAULT-1]
    each:
      - {what: no kind, fault: {count: 1}, text: kind}
      - {what: two kinds, fault: {status: {}, duplicates: {}}, text: kind}
      - {what: an unknown device, fault: {status: {}, device: [device2]}, text: device2}
      - {what: no time, fault: {delay: {}}, text: milliseconds}
      - {what: the code OK, fault: {status: {code: OK}}, text: code}
      - {what: a sync in a Get, fault: {missing-sync: {}, rpc: [get]}, text: that rpc}
      - {what: a skewed Set, fault: {stale-timestamps: {}, rpc: [get, set]}, text: that rpc}
      - {what: no Get to drop, fault: {drop-connection: {}, rpc: [get]}, text: that rpc}
    steps:
      - set: {update: {"gnmid:/faults/fault[name=f]": $fault}}
        reply: !error [INVALID_ARGUMENT, $text]
      - *read

  - name: a Set of faults has no other origin, and writes no state
    covers: [FAULT-1]
    steps:
      - set: {delete: gnmid:/faults, update: {/lab/site: rome}}
        reply: &mixed !error [INVALID_ARGUMENT, cannot share]
      - {set: {delete: /lab/site, update: {gnmid:/faults: {}}}, reply: *mixed}
      - {state: {delete: gnmid:/subscriptions}, reply: !error [INVALID_ARGUMENT, state]}

  - name: a status refuses every new call but those of the origin, until it is cleared
    covers: [FAULT-3]
    steps:
      - {subscribe: *site, call: old, stream: *first}
      - set: {update: {"gnmid:/faults/fault[name=f]/status": {code: DATA_LOSS, message: oops}}}
      - {capabilities: {}, reply: &oops !error [DATA_LOSS, oops]}
      - {get: {path: /lab/site}, reply: *oops}
      - {subscribe: *site, stream: *oops}
      - get: &strikes {path: "gnmid:/faults/fault[name=f]/state/strikes"}
        reply: {prefix: gnmid:/, "/faults/fault[name=f]/state/strikes": 3}
      - &clear {set: {delete: gnmid:/faults}}
      - *read
      - {get: {path: gnmid:/faults}, reply: !error [NOT_FOUND]}

  - name: a fault is narrowed by rpc and count, and its strikes are streamed
    covers: [FAULT-2, FAULT-3]
    steps:
      - set: {update: {"gnmid:/faults/fault[name=f]": {status: {}, rpc: [get], count: 2}}}
      - subscribe: {subscription: {path: "gnmid:/faults/fault[name=f]/state/strikes", mode: ON_CHANGE}}
        stream: [&none {prefix: gnmid:/, "/faults/fault[name=f]/state/strikes": 0}, sync]
      - set: {update: {/lab/rate: 5}}
      - get: {path: /lab/site}
        reply: *struck
        stream: &one {prefix: gnmid:/, "/faults/fault[name=f]/state/strikes": 1}
      - set: {update: {"gnmid:/faults/fault[name=other]": {missing-sync: {}}}}
      - get: {path: /lab/site}
        reply: *struck
        stream: {prefix: gnmid:/, "/faults/fault[name=f]/state/strikes": 2}
      - *read
      - {set: {update: {"gnmid:/faults/fault[name=f]/count": 2}}, stream: *none}
      - {get: {path: /lab/site}, reply: *struck, stream: *one}

  - name: a Set that is struck changes nothing
    covers: [FAULT-3]
    steps:
      - set: {update: {"gnmid:/faults/fault[name=f]": {status: {}, rpc: [set]}}}
      - {set: {update: {/lab/site: rome}}, reply: *struck}

  - name: a delay holds a call back
    covers: [FAULT-4]
    steps:
      - set: {update: {"gnmid:/faults/fault[name=f]": {delay: {milliseconds: 5000}, count: 1}}}
      - {get: {path: /lab/site}, reply: {at: 5000, /lab/site: paris}}
      - {get: {path: /lab/site}, reply: {at: 0, /lab/site: paris}}

  - name: a delay makes each response late, and keeps their order when it is cleared
    covers: [FAULT-4]
    steps:
      - set: {update: {"gnmid:/faults/fault[name=f]": {delay: {milliseconds: 1000}, rpc: [subscribe]}}}
      - subscribe: *site
      - wait: 500ms
      - set: {update: {/lab/site: rome}}
      - {wait: 500ms, mistimed: true, stream: [{at: 0, /lab/site: paris}, sync]}
      - *clear
      - set: {update: {/lab/site: oslo}}
      - {wait: 500ms, mistimed: true, stream: [&rome {/lab/site: rome}, &oslo {/lab/site: oslo}]}
      - {set: {update: {/lab/site: rome}}, stream: *rome}

  - name: the open streams are dropped, each time that the fault is set
    covers: [FAULT-5]
    steps:
      - *watch
      - {subscribe: {mode: POLL, subscription: /lab/site}, call: poll, stream: *first}
      - set: &drop {update: {"gnmid:/faults/fault[name=f]": {drop-stream: {}}}}
        stream: *struck
        others: {poll: *struck}
      - *watch
      - set: {update: {"gnmid:/faults/fault[name=other]": {status: {}, rpc: [get]}}}
      - {set: *drop, stream: *struck}
      - {get: *strikes, reply: *one}

  - name: a stream is dropped after some notifications
    covers: [FAULT-5]
    steps:
      - set: {update: {"gnmid:/faults/fault[name=f]": {drop-stream: {after: 2, code: ABORTED}, count: 1}}}
      - *watch
      - {set: {update: {/lab/site: rome}}, stream: [*rome, !error [ABORTED]]}
      - {subscribe: *site, stream: [*rome, sync]}
      - {set: {update: {/lab/site: oslo}}, stream: *oslo}
      - set: {replace: {"gnmid:/faults/fault[name=f]": {drop-stream: {after: 0}}}}
        stream: *struck
      - {subscribe: *site, stream: *struck}
      - {get: {path: /lab/site}, reply: *oslo}

  - name: a dropped connection takes all its calls with it
    covers: [FAULT-5]
    steps:
      - *watch
      - {subscribe: *site, call: other, stream: *first}
      - reconnect: ~
      - set: {update: {"gnmid:/faults/fault[name=f]": {drop-connection: {}, count: 1}}}
        stream: &cut !error [UNKNOWN]
        others: {other: *cut}
      - *watch

  - name: a connection is dropped once its notifications are out
    covers: [FAULT-5]
    steps:
      - *watch
      - reconnect: ~
      - set: {update: {"gnmid:/faults/fault[name=f]": {drop-connection: {after: 1}}}}
      - {set: {update: {/lab/site: rome}}, stream: [*rome, *cut]}

  - name: a sync goes missing
    covers: [FAULT-6]
    steps:
      - set: {update: {"gnmid:/faults/fault[name=f]": {missing-sync: {}}}}
      - {subscribe: *site, stream: *paris}
      - get: {path: "gnmid:/subscriptions/subscription[id=1]/synced"}
        reply: {prefix: gnmid:/, "/subscriptions/subscription[id=1]/synced": false}
      - {set: {update: {/lab/site: rome}}, stream: *rome}
      - {subscribe: {mode: ONCE, subscription: /lab/site}, stream: [*rome, end]}

  - name: a late sync is overtaken by updates, and ONCE waits for it
    covers: [FAULT-6]
    steps:
      - set: {update: {"gnmid:/faults/fault[name=f]": {late-sync: {milliseconds: 2000}}}}
      - {subscribe: *site, stream: *paris}
      - {subscribe: {mode: ONCE, subscription: /lab/site}, call: once, stream: *paris}
      - {set: {update: {/lab/site: rome}}, stream: *rome}
      - wait: 1990ms
      - {wait: 10ms, stream: sync, others: {once: [sync, end]}}

  - name: timestamps are skewed by $skew ms
    covers: [FAULT-7]
    each: [{skew: 60000, later: 60002}, {skew: -60000, later: -59998}]
    steps:
      - *watch
      - set: {update: {"gnmid:/faults/fault[name=f]/skewed-timestamps/milliseconds": $skew}}
      - {set: {update: {/lab/site: rome}}, mistimed: true, stream: {at: $later, /lab/site: rome}}
      - {get: {path: /lab/site}, mistimed: true, reply: {at: $skew, /lab/site: rome}}
      - *clear
      - {set: {update: {/lab/site: oslo}}, stream: *oslo}

  - name: stale timestamps stand still
    covers: [FAULT-7]
    steps:
      - *watch
      - set: {update: {"gnmid:/faults/fault[name=f]": {stale-timestamps: {}}}}
      - wait: 5s
      - {set: {update: {/lab/site: rome}}, mistimed: true, stream: {at: 1, /lab/site: rome}}
      - {set: {update: {/lab/site: oslo}}, mistimed: true, stream: {at: 1, /lab/site: oslo}}
      - {get: *strikes, reply: *one}

  - name: notifications are repeated, and the sync is not
    covers: [FAULT-7]
    steps:
      - set: {update: {"gnmid:/faults/fault[name=f]": {duplicates: {copies: 2}}}}
      - {subscribe: *site, stream: [*paris, *paris, *paris, sync]}
      - *clear
      - {set: {update: {/lab/site: rome}}, stream: *rome}

  - name: a subscription is shown as it was asked for
    covers: [FAULT-8]
    steps:
      - subscribe:
          prefix: /lab
          encoding: JSON_IETF
          updates_only: true
          subscription:
            - {path: /site, mode: ON_CHANGE, heartbeat_interval: 1m}
            - {path: /rate, mode: SAMPLE, sample_interval: 10s, suppress_redundant: true}
        stream: sync
      - get: {path: "gnmid:/subscriptions/subscription[id=1]"}
        reply:
          prefix: gnmid:/
          "/subscriptions/subscription[id=1]":
            id: 1
            peer: local
            device: device1
            mode: STREAM
            encoding: JSON_IETF
            updates-only: true
            synced: true
            path:
              - {index: 0, path: /lab/site, mode: ON_CHANGE, heartbeat-interval: 60000000000}
              - {index: 1, path: /lab/rate, mode: SAMPLE, sample-interval: 10000000000, suppress-redundant: true}

  - name: a test can wait for its collector, and for it to leave
    covers: [FAULT-8]
    steps:
      - set: {update: {"gnmid:/faults/fault[name=f]": {late-sync: {milliseconds: 1000}}}}
      - subscribe: {subscription: {path: gnmid:/subscriptions/subscription/synced, mode: ON_CHANGE}}
        call: test
        stream: sync
      - {subscribe: {subscription: /nowhere}, stream: !error [UNIMPLEMENTED]}
      - subscribe: *site
        stream: *paris
        others: {test: {prefix: gnmid:/, "/subscriptions/subscription[id=1]/synced": false}}
      - wait: 1s
        stream: sync
        others: {test: {prefix: gnmid:/, "/subscriptions/subscription[id=1]/synced": true}}
      - subscribe: {subscription: /nowhere}
        stream: !error [UNIMPLEMENTED]
        others: {test: {prefix: gnmid:/, delete: ["/subscriptions/subscription[id=1]/synced"]}}

  - name: a fault keeps to its devices, even in a stream of them all
    covers: [FAULT-2]
    target: {devices: 2}
    steps:
      - set: {update: {"gnmid:/faults/fault[name=f]": {status: {}, device: [device2]}}}
      - *read
      - {capabilities: {}, reply: !any ~}
      - {get: {prefix: device2@/, path: /lab/site}, reply: *struck}
      - {subscribe: &all {prefix: "*@/", subscription: /lab/site}, stream: *struck}
      - set: {replace: {"gnmid:/faults/fault[name=f]": {duplicates: {}, device: [device2]}}}
      - subscribe: *all
        stream:
          - {prefix: device1@/, /lab/site: paris}
          - &second {prefix: device2@/, /lab/site: paris}
          - *second
          - sync
      - get: {path: "gnmid:/subscriptions/subscription[id=1]/device"}
        reply: {prefix: gnmid:/, "/subscriptions/subscription[id=1]/device": "*"}

  - name: a delay that holds back more than its fill loses nothing
    covers: [FAULT-4]
    steps:
      - set: {replace: {/routes/route: !times [150, {net: x, metric: $n, note: !text 20000}]}}
      - set: {update: {"gnmid:/faults/fault[name=f]": {delay: {milliseconds: 1000}}}}
      - subscribe: {mode: ONCE, subscription: /routes/route/note}
      - {wait: 10s, mistimed: true, totals: {updates: 150, rest: [sync, end]}}
