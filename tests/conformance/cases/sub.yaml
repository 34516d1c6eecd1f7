target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: the first message cannot be $what
    covers: [SUB-1]
    each:
      - {what: a poll, message: {poll: {}}}
      - {what: empty, message: {}}
    steps:
      - open: [$message]
        stream: !error [INVALID_ARGUMENT, subscription list]

  - name: closing before any message ends the call well
    covers: [SUB-1]
    steps:
      - open: []
      - client: half-close
        stream: end

  - name: a second list fails its own $mode call only
    covers: [SUB-2]
    each: [{mode: STREAM}, {mode: POLL}]
    steps:
      - subscribe: {subscription: /lab/site, updates_only: true}
        call: other
        stream: sync
      - subscribe: {mode: $mode, subscription: /lab/site, updates_only: true}
        stream: sync
      - send: {subscribe: {subscription: /lab/rate}}
        stream: !error [INVALID_ARGUMENT, already]
      - set: {update: {/lab/site: rome}}
        others: {other: {/lab/site: rome}}

  - name: an empty list and unknown modes are refused
    covers: [SUB-3]
    steps:
      - subscribe: {}
        stream: !error [INVALID_ARGUMENT, no subscription]
      - subscribe: {mode: 7, subscription: /lab}
        stream: !error [INVALID_ARGUMENT, mode 7]
      - subscribe: {subscription: {path: /lab, mode: 8}}
        stream: !error [INVALID_ARGUMENT, mode 8]

  - name: ONCE and POLL ignore a path's mode and intervals
    covers: [SUB-3]
    steps:
      - subscribe: {mode: ONCE, subscription: &timed {path: /lab/site, mode: SAMPLE, sample_interval: 1}}
        stream: [{/lab/site: paris}, sync, end]
      - subscribe: {mode: POLL, subscription: *timed}
        stream: [{/lab/site: paris}, sync]
      - wait: 1m

  - name: absent data is no error, and is sent when it appears ($mode)
    covers: [SUB-4, FIELD-36]
    each: [{mode: ON_CHANGE}, {mode: TARGET_DEFINED}]
    steps:
      - subscribe: {subscription: {path: "/ports/port[name=later]", mode: $mode}}
        stream: sync
      - subscribe: {subscription: /nothing}
        call: bad
        stream: !error [UNIMPLEMENTED, /nothing]
      - set: {update: {"/ports/port[name=later]": {}}}
        stream:
          /ports/port[name=later]/name: later
          /ports/port[name=later]/config/name: later
          /ports/port[name=later]/config/enabled: true

  - name: one sync follows the data of all paths
    covers: [SUB-7, SUB-4, FIELD-28]
    steps:
      - subscribe: {subscription: [/lab/rate, /beacon, "/ports/port[name=a]/state/counters"]}
        stream:
          - /lab/rate: 100
          - &packets {"/ports/port[name=a]/state/counters/packets": 5}
          - sync
      - wait: 2s
        stream: [*packets, *packets]

  - name: ONCE sends data and a sync, and ends though the client stays
    covers: [SUB-8, SUB-18, FIELD-28, FIELD-29]
    steps:
      - subscribe: {mode: ONCE, subscription: [/lab, /beacon, /box]}
        stream:
          - {/lab/site: paris, /lab/rate: 100, /lab/serial: S1}
          - {/box/label: crate}
          - sync
          - end

  - name: POLL answers on opening, and each poll with fresh data
    covers: [SUB-9, FIELD-31]
    steps:
      - subscribe: {mode: POLL, subscription: [/lab/site, /lab/rate]}
        stream: [{/lab/site: paris}, {/lab/rate: 100}, sync]
      - set: {update: {/lab/site: rome}}
      - send: {poll: {}}
        stream: [{/lab/site: rome}, {/lab/rate: 100}, sync]
      - client: half-close
        stream: end

  - name: POLL answers every poll that is waiting
    covers: [SUB-9, SUB-10]
    steps:
      - open: [{subscribe: {mode: POLL, subscription: /beacon}}, {poll: {}}, {poll: {}}]
        stream: [sync, sync, sync]

  - name: a poll is refused in STREAM and ONCE
    covers: [SUB-10]
    steps:
      - subscribe: {subscription: /beacon}
        stream: sync
      - send: {poll: {}}
        stream: !error [INVALID_ARGUMENT, STREAM]
      - open: [{subscribe: {mode: ONCE, subscription: /beacon}}, {poll: {}}]
        stream: !error [INVALID_ARGUMENT, ONCE]

  - name: half-closing does not stop a STREAM
    covers: [SUB-10, FIELD-30]
    steps:
      - subscribe: {subscription: /lab/site}
        stream: [{/lab/site: paris}, sync]
      - client: half-close
      - set: {update: {/lab/site: rome}}
        stream: {/lab/site: rome}

  - name: updates_only leaves ONCE and POLL with syncs alone
    covers: [SUB-11, FIELD-32]
    steps:
      - subscribe: {mode: ONCE, subscription: /lab, updates_only: true}
        stream: [sync, end]
      - subscribe: {mode: POLL, subscription: /lab, updates_only: true}
        stream: sync
      - set: {update: {/lab/site: rome}}
      - send: {poll: {}}
        stream: sync

  - name: updates_only starts a STREAM at the next change or tick
    covers: [SUB-11, FIELD-32]
    steps:
      - subscribe:
          updates_only: true
          subscription:
            - {path: /lab/rate, mode: ON_CHANGE}
            - {path: /lab/site, mode: SAMPLE, sample_interval: 5s}
        stream: sync
      - set: {update: {/lab/rate: 101}}
        stream: {/lab/rate: 101}
      - wait: 5s
        stream: {/lab/site: paris, at: 5000}

  - name: ON_CHANGE sends everything, then changes only, whatever the sample interval
    covers: [SUB-12]
    steps:
      - subscribe: {subscription: {path: /lab, mode: ON_CHANGE, sample_interval: 1}}
        stream: [{/lab/site: paris, /lab/rate: 100, /lab/serial: S1}, sync]
      - wait: 1h
      - set: {update: {/lab: {site: paris, rate: 100}, /box/label: bag}}
      - set: {update: {/lab: {site: rome, rate: 100}}}
        stream: {/lab/site: rome}

  - name: an ON_CHANGE heartbeat resends everything
    covers: [SUB-12, FIELD-33]
    steps:
      - subscribe: {subscription: {path: /lab, mode: ON_CHANGE, heartbeat_interval: 2s}, updates_only: true}
        stream: sync
      - set: {update: {/lab/site: rome}}
        stream: {/lab/site: rome}
      - wait: 4s
        stream:
          - {/lab/site: rome, /lab/rate: 100, /lab/serial: S1, at: 2000}
          - {/lab/site: rome, /lab/rate: 100, /lab/serial: S1, at: 4000}

  - name: SAMPLE sends at each path's own interval, stamped with the sample's time
    covers: [SUB-13, SUB-19, FIELD-21]
    steps:
      - subscribe:
          subscription:
            - {path: /lab/site, mode: SAMPLE, sample_interval: 2s}
            - {path: /lab/rate, mode: SAMPLE, sample_interval: 3s}
        stream: [{/lab/site: paris, at: 0}, {/lab/rate: 100, at: 0}, sync]
      - set: {update: {/lab/site: rome}}
      - wait: 6s
        stream:
          - {/lab/site: rome, at: 2000}
          - {/lab/rate: 100, at: 3000}
          - {/lab/site: rome, at: 4000}
          - {/lab/site: rome, at: 6000}
          - {/lab/rate: 100, at: 6000}

  - name: a sample interval of $interval samples every 10 ms
    covers: [SUB-13, FIELD-34]
    each: [{interval: 0}, {interval: 10ms}]
    steps:
      - subscribe: {subscription: {path: /lab/rate, mode: SAMPLE, sample_interval: $interval}}
        stream: [{/lab/rate: 100}, sync]
      - wait: 25ms
        stream: [{/lab/rate: 100, at: 10}, {/lab/rate: 100, at: 20}]

  - name: a $field of $interval is refused in $mode
    covers: [SUB-13, FIELD-34]
    each:
      - {mode: SAMPLE, field: sample_interval, interval: 1ns}
      - {mode: SAMPLE, field: sample_interval, interval: 9ms}
      - {mode: TARGET_DEFINED, field: sample_interval, interval: 9ms}
      - {mode: ON_CHANGE, field: heartbeat_interval, interval: 9ms}
    steps:
      - subscribe: {subscription: {path: /lab, mode: $mode, $field: $interval}}
        stream: !error [INVALID_ARGUMENT, /lab, $field, 10ms]

  - name: the longest intervals are accepted
    covers: [SUB-13]
    steps:
      - subscribe:
          subscription:
            path: /lab/rate
            mode: SAMPLE
            suppress_redundant: true
            sample_interval: 18446744073709551615
            heartbeat_interval: 18446744073709551615
        stream: [{/lab/rate: 100}, sync]
      - wait: 1day

  - name: a later subscriber to the same samples shares their ticks
    covers: [SUB-13]
    steps:
      - subscribe: &sampled {subscription: {path: /lab/rate, mode: SAMPLE, sample_interval: 10s}}
        stream: [{/lab/rate: 100}, sync]
      - wait: 4s
      - subscribe: *sampled
        call: later
        stream: [{/lab/rate: 100}, sync]
      - wait: 7s
        stream: {/lab/rate: 100, at: 10000}
        others: {later: {/lab/rate: 100}}

  - name: suppress_redundant sends changed leaves, and all of them at a heartbeat
    covers: [SUB-14, FIELD-33]
    steps:
      - subscribe:
          subscription:
            {path: /lab, mode: SAMPLE, sample_interval: 1s, suppress_redundant: true, heartbeat_interval: 5s}
        stream: [{/lab/site: paris, /lab/rate: 100, /lab/serial: S1}, sync]
      - set: {update: {/lab/site: rome, /lab/rate: 1}}
      - set: {update: {/lab/rate: 100}}
      - wait: 6s
        stream:
          - {/lab/site: rome, at: 1000}
          - {/lab/site: rome, /lab/rate: 100, /lab/serial: S1, at: 5000}

  - name: a heartbeat shorter than the sample interval is kept
    covers: [SUB-14, FIELD-33]
    steps:
      - subscribe: {subscription: {path: /lab/rate, mode: SAMPLE, sample_interval: 4s, heartbeat_interval: 2s}}
        stream: [{/lab/rate: 100}, sync]
      - wait: 4s
        stream: [{/lab/rate: 100, at: 2000}, {/lab/rate: 100, at: 4000}]

  - name: TARGET_DEFINED sends events at once and counters every $period
    covers: [SUB-15, SUB-3, FIELD-34]
    each:
      - {interval: 0, period: 1s, tick: 1000}
      - {interval: 30s, period: 30s, tick: 30000}
    steps:
      - subscribe: {prefix: &a "/ports/port[name=a]", subscription: {path: /state, sample_interval: $interval}}
        stream:
          - {prefix: *a, /state/speed: 10, /state/status: UP}
          - {prefix: *a, /state/counters/packets: 5}
          - sync
      - state: {prefix: *a, update: {/state: {status: DOWN, counters: {packets: 6}}}}
        stream: {prefix: *a, /state/status: DOWN}
      - wait: $period
        stream: {prefix: *a, /state/counters/packets: 6, at: $tick}

  - name: TARGET_DEFINED keeps suppressing counters when a leaf beside them is deleted
    covers: [SUB-14, SUB-15]
    steps:
      - subscribe: {subscription: {path: /ports, suppress_redundant: true}, updates_only: true}
        stream: sync
      - set: {delete: "/ports/port[name=a]/config/speed"}
        stream: {delete: ["/ports/port[name=a]/config/speed"]}
      - wait: 3s

  - name: TARGET_DEFINED sends one whole sample after an entry is deleted
    covers: [SUB-14, SUB-15]
    steps:
      - subscribe: {subscription: {path: /ports, suppress_redundant: true}, updates_only: true}
        stream: sync
      - set: {delete: "/ports/port[name=b]"}
        stream: {delete: ["/ports/port[name=b]"]}
      - wait: 3s
        stream: *packets

  - name: TARGET_DEFINED deletes an entry once, and resends its counters if it returns
    covers: [SUB-14, SUB-15, SUB-16]
    steps:
      - subscribe: {subscription: {path: /ports, suppress_redundant: true}, updates_only: true}
        stream: sync
      - set: {delete: *a}
        stream: {delete: [*a]}
      - state: {update: *packets}
        stream: {"/ports/port[name=a]/name": a}
      - wait: 3s
        stream: *packets

  - name: TARGET_DEFINED deletes a counter that goes along with an event leaf
    covers: [SUB-15, SUB-16]
    steps:
      - subscribe: {prefix: *a, subscription: /state, updates_only: true}
        stream: sync
      - state: {prefix: *a, delete: [/state/status, /state/counters]}
        stream: {prefix: *a, delete: [/state/status]}
      - wait: 3s
        stream: {prefix: *a, delete: [/state/counters/packets]}

  - name: a removed entry is one delete, as deep as the subscription ($path)
    covers: [SUB-16, FIELD-35]
    each:
      - {path: /ports, gone: "/ports/port[name=a]"}
      - {path: /ports/port/state, gone: "/ports/port[name=a]/state"}
      - {path: /.../status, gone: "/ports/port[name=a]/state/status"}
    steps:
      - subscribe: {subscription: {path: $path, mode: ON_CHANGE}, updates_only: true}
        stream: sync
      - set: {delete: *a}
        stream: {delete: [$gone]}

  - name: SAMPLE sends a delete once
    covers: [SUB-16, FIELD-35]
    steps:
      - subscribe: {subscription: {path: /lab, mode: SAMPLE, sample_interval: 1s}, updates_only: true}
        stream: sync
      - set: {delete: /lab/site}
      - wait: 2s
        stream:
          - {delete: [/lab/site], /lab/rate: 100, /lab/serial: S1}
          - {/lab/rate: 100, /lab/serial: S1}

  - name: a presence container goes in one delete
    covers: [SUB-16]
    steps:
      - set: {update: {/beacon/period: 1}}
      - subscribe: {subscription: /beacon}
        stream: [{/beacon/period: 1}, sync]
      - set: {delete: /beacon}
        stream: {delete: [/beacon]}

  - name: a leaf that returns to its default is updated, not deleted
    covers: [SUB-17]
    steps:
      - set: {update: {/lab/rate: 5}}
      - subscribe: {subscription: /lab, updates_only: true}
        stream: sync
      - set: {delete: /lab}
        stream: {delete: [/lab/site], /lab/rate: 100}

  - name: JSON stays one update a leaf, even with allow_aggregation
    covers: [SUB-18]
    steps:
      - subscribe: {mode: ONCE, subscription: /lab, allow_aggregation: true, encoding: JSON_IETF}
        stream: [{/lab/site: paris, /lab/rate: 100, /lab/serial: S1}, sync, end]

  - name: a change that is read late carries the time when it happened
    covers: [SUB-19]
    steps:
      - subscribe: {subscription: /lab/site, updates_only: true}
        stream: sync
      - set: {update: {/lab/site: oslo}}
        stream: {/lab/site: oslo}
      - client: stall
      - wait: 5s
      - set: {update: {/lab/site: rome}}
      - wait: 1m
      - client: resume
        stream: {/lab/site: rome, at: !between [5000, 5010]}

  - name: a client that keeps up sees every value
    covers: [SUB-20]
    steps:
      - subscribe: {subscription: /lab/rate, updates_only: true}
        stream: sync
      - set: {update: {/lab/rate: $n}}
        repeat: 300
        totals: {updates: 300, latest: {/lab/rate: 300}}

  - name: a client that stalls skips to the newest values, and loses no delete
    covers: [SUB-20]
    steps:
      - subscribe: {subscription: [/lab, /log], updates_only: true}
        stream: sync
      - client: stall
      # Enough to fill the transport's buffers.
      - state: {update: {/log/event: [{text: !text 200000}, {text: $n}]}}
        repeat: 60
      - set: {update: {/lab/rate: $n}}
        repeat: 1100
      - set: {delete: /lab/rate, update: {/lab/rate: 100}}
      - set: {delete: /lab/site}
      - client: resume
        totals:
          updates: !between [2, 100]
          deleted: [/lab/site]
          latest: {/lab/rate: 100, ...: ~}
          accounted: {/lab/rate: 1101, ...: ~}
          rest: []

  - name: a client that stops reading samples holds up no other, and ends with the right values
    covers: [FIELD-37]
    steps:
      - set: {update: {/lab/site: !text 200000}}
      - subscribe: &sample {subscription: {path: /lab, mode: SAMPLE, sample_interval: 1s}, updates_only: true}
        call: slow
        stream: sync
      - subscribe: *sample
        stream: sync
      - client: stall
        call: slow
      # Far more than the transport buffers.
      - wait: 100s
        totals: {notifications: 100, rest: []}
      - set: {update: {/lab/rate: 7}, delete: /lab/site}
      - wait: 1s
        totals: {notifications: 1, deleted: [/lab/site], latest: {/lab/rate: 7, ...: ~}}
      # What was buffered, and one fresh sample: those in between were never queued.
      - client: resume
        call: slow
        totals:
          notifications: !between [2, 50]
          deleted: [/lab/site]
          latest: {/lab/rate: 7, ...: ~}
          rest: []

  - name: a client that stalls is told how many samples it missed
    covers: [SUB-20]
    steps:
      - state: {update: {/log/event: [{text: !text 1000000}]}}
      - subscribe:
          subscription: [{path: /log, mode: SAMPLE, sample_interval: 1s}, {path: /lab/rate, mode: SAMPLE, sample_interval: 1s}]
          updates_only: true
        stream: sync
      - client: stall
      - wait: 100s
      - client: resume
        totals: {updates: !between [2, 100], accounted: {/lab/rate: 100, ...: ~}}

  - name: a QoS marking is no error
    covers: [SUB-21]
    steps:
      - subscribe: {mode: ONCE, subscription: /lab/site, qos: {marking: 46}}
        stream: [{/lab/site: paris}, sync, end]

  - name: an atomic node is sent whole, under its own prefix
    covers: [SUB-22]
    steps:
      - subscribe: {subscription: /hops}
        stream:
          - {"/hops/hop[id=1]/id": 1, "/hops/hop[id=1]/label": first}
          - {prefix: &group "/hops/hop[id=1]/path", atomic: true, /via: a, /cost: 7}
          - sync
      - set: {prefix: *group, update: {/cost: 8}}
        stream: {prefix: *group, atomic: true, /via: a, /cost: 8}
      - set: {update: {"/hops/hop[id=1]/label": other}}
        stream: {"/hops/hop[id=1]/label": other}

  - name: suppress_redundant does not thin an atomic node
    covers: [SUB-22, SUB-14]
    steps:
      - subscribe:
          subscription: {path: /hops, mode: SAMPLE, sample_interval: 1s, suppress_redundant: true}
          updates_only: true
        stream: sync
      - set: {prefix: *group, update: {/cost: 8}}
      - wait: 3s
        stream: {prefix: *group, atomic: true, /via: a, /cost: 8}

  - name: an atomic node drops a leaf by being resent, and goes by a plain delete
    covers: [SUB-23]
    steps:
      - subscribe: {subscription: /hops, updates_only: true}
        stream: sync
      - set: {prefix: *group, delete: /cost}
        stream: {prefix: *group, atomic: true, /via: a}
      - set: {prefix: *group, delete: /via}
        stream: {delete: [*group]}

  - name: part of an atomic node stays atomic at that node
    covers: [SUB-24]
    steps:
      - get: {path: "/hops/hop[id=1]/path/cost"}
        reply: {prefix: *group, atomic: true, /cost: 7}
      - subscribe: {prefix: "/hops/hop[id=1]/path/cost", subscription: /}
        stream: [{prefix: *group, atomic: true, /cost: 7}, sync]
      - set: {prefix: *group, update: {/via: b}}
      - set: {prefix: *group, delete: /cost}
        stream: {delete: [/], prefix: *group}

  - name: two parts of an atomic node share a notification ($one, $two)
    covers: [SUB-24]
    each:
      - {one: /hops/hop/path/via, two: /hops/hop/path/cost}
      - {one: "/hops/hop[id=*]/path/via", two: /hops/hop/path/cost}
      - {one: /hops/hop/path/via, two: "/hops/hop[id=1]/path/cost"}
      - {one: "/hops/hop[id=1]/path/via", two: /.../cost}
      - {one: /hops/hop/path, two: /hops/hop/path/cost}
    steps:
      - subscribe: {subscription: [$one, $two]}
        stream: [{prefix: *group, atomic: true, /via: a, /cost: 7}, sync]
      - set: {prefix: *group, update: {/cost: 8}}
        stream: {prefix: *group, atomic: true, /via: a, /cost: 8}

  - name: a part of an atomic node does not void a subscription to its parent
    covers: [SUB-22, SUB-24]
    steps:
      - subscribe: {subscription: [/hops, /hops/hop/path/cost], updates_only: true}
        stream: sync
      - set: {prefix: *group, update: {/cost: 8}}
        stream: {prefix: *group, atomic: true, /via: a, /cost: 8}

  - name: a part that is asked of one entry is not sent for the others
    covers: [SUB-24]
    steps:
      - set: {update: {"/hops/hop[id=2]/path": {via: b, cost: 1}}}
      - subscribe: {mode: ONCE, subscription: [/hops/hop/path/via, "/hops/hop[id=1]/path/cost"]}
        stream:
          - {prefix: *group, atomic: true, /via: a, /cost: 7}
          - {prefix: "/hops/hop[id=2]/path", atomic: true, /via: b}
          - sync
          - end
