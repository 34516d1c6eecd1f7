target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: a snapshot is the data as of $time
    covers: [HIST-1]
    each:
      - {time: 0s, want: {/lab/site: paris, /lab/rate: 100, /lab/serial: S1}}
      - {time: 1000ms, want: {/lab/site: paris, /lab/rate: 100, /lab/serial: S1}}
      - {time: 1001ms, want: {at: 1001, /lab/site: rome, /lab/rate: 100, /lab/serial: S1}}
      - {time: 2003ms, want: {at: 1002, /lab/site: rome, /lab/rate: 100, /lab/serial: S2}}
    steps:
      - wait: 1s
      - set: {update: {/lab/site: rome}}
      - state: {update: {/lab/serial: S2}}
      - wait: 1s
      - set: {delete: /lab/site}
      - open: [{subscribe: &once {mode: ONCE, subscription: /lab}, extension: {history: {snapshot_time: !time $time}}}]
        stream: [$want, sync, end]

  - name: a snapshot of the typemap and of data has one sync
    covers: [HIST-1]
    steps:
      - wait: 1s
      - set: {update: {/lab/site: rome}}
      - open:
          - subscribe: {mode: ONCE, subscription: ["gnmi.schemas:/protobuf-typemap/origin[name=rfc7951]/name", /lab/site]}
            extension: {history: {snapshot_time: !time 0s}}
        stream:
          - {prefix: "gnmi.schemas:/", "/protobuf-typemap/origin[name=rfc7951]/name": rfc7951}
          - {/lab/site: paris}
          - sync
          - end

  - name: $fault is refused
    covers: [HIST-1, HIST-2]
    each:
      - {fault: a snapshot in STREAM, mode: STREAM, history: &snapshot {snapshot_time: !time 0s}, said: ONCE}
      - {fault: a snapshot in POLL, mode: POLL, history: *snapshot, said: ONCE}
      - {fault: a range in ONCE, mode: ONCE, history: &range {range: {start: !time 0s, end: !time 1s}}, said: STREAM}
      - {fault: a range in POLL, mode: POLL, history: *range, said: STREAM}
      - {fault: a backward range, mode: STREAM, history: {range: {start: !time 1s, end: !time 0s}}, said: after its end}
      - {fault: an empty request, mode: ONCE, history: {}, said: needed}
    steps:
      - open: [{subscribe: {mode: $mode, subscription: /lab}, extension: {history: $history}}]
        stream: !error [INVALID_ARGUMENT, $said]

  - name: a range has its start but not its end, with the original times
    covers: [HIST-3]
    steps:
      - wait: 1s
      - set: {update: {/lab/site: rome}}
      - set: {update: {/lab/site: oslo}}
      - set: {update: {/box/label: bag}}
      - set: {delete: /lab/site}
      - set: {update: {/lab/site: bern}}
      - open:
          - subscribe: &site {subscription: /lab/site}
            extension: &part {history: {range: {start: !time 1002ms, end: !time 1005ms}}}
        stream:
          - {at: 1001, /lab/site: rome}
          - sync
          - &second {at: 1002, /lab/site: oslo}
          - &third {at: 1004, delete: [/lab/site]}
          - end
      - open: [{subscribe: {subscription: /lab/site, updates_only: true}, extension: *part}]
        stream: [sync, *second, *third, end]
      - open: [{subscribe: *site, extension: {history: {range: {start: !time 1002ms, end: !time 1002ms}}}}]
        stream: [{/lab/site: rome}, sync, end]

  - name: history has no samples
    covers: [HIST-3]
    steps:
      - open: [{subscribe: {subscription: {path: /lab, mode: SAMPLE}}, extension: {history: *range}}]
        stream: !error [UNIMPLEMENTED, samples]

  - name: a range that ends in the future goes on live
    covers: [HIST-4]
    steps:
      - open: [{subscribe: *site, extension: {history: {range: {start: !time 0s, end: !time 10s}}}}]
        stream: [{/lab/site: paris}, sync]
      - open: [{subscribe: *site, extension: {history: {range: {start: !time 0s, end: 9223372036854775807}}}}]
        call: endless
        stream: [{/lab/site: paris}, sync]
      - set: {update: {/lab/site: rome}}
        stream: {/lab/site: rome}
        others: {endless: {/lab/site: rome}}
      - wait: 9s
      - wait: 1s
        stream: end
      - wait: 3h
      - set: {update: {/lab/site: oslo}}
        others: {endless: {/lab/site: oslo}}

  - name: a snapshot of the future waits for it
    covers: [HIST-4]
    steps:
      - open: [{subscribe: &site-once {mode: ONCE, subscription: /lab/site}, extension: {history: {snapshot_time: !time 5s}}}]
      - set: {update: {/lab/site: rome}}
      - wait: 5s
        stream: [{/lab/site: rome}, sync, end]

  - name: history is bounded by time, and an old value that still held is kept
    covers: [HIST-5]
    target: {history_time: 1m}
    steps:
      - open: [{subscribe: *site-once, extension: {history: {snapshot_time: -9223372036854775808}}}]
        stream: &forgotten !error [OUT_OF_RANGE, oldest]
      - set: {update: {/lab/site: rome}}
      - wait: 100s
      - set: {update: {/lab/site: oslo}}
      - open: [{subscribe: *site-once, extension: {history: {snapshot_time: !time 41s}}}]
        stream: [{/lab/site: rome}, sync, end]
      - open: [{subscribe: *site, extension: {history: {range: {start: !time 39s, end: !time 50s}}}}]
        stream: *forgotten

  - name: history is bounded by memory, and charges only for what changed
    covers: [HIST-5]
    target: {history_memory: 100000}
    steps:
      - set: {update: {/types/text: !text 200000}}
      - set: {update: {/lab/rate: $n}}
        repeat: 50
      - open: [{subscribe: *site-once, extension: {history: *snapshot}}]
        stream: [{/lab/site: paris}, sync, end]
      - set: {delete: /types/text}
      - open: [{subscribe: *site-once, extension: {history: *snapshot}}]
        stream: *forgotten

  - name: a reader that falls behind what is kept is told so
    covers: [HIST-5]
    target: {history_memory: 1000000}
    steps:
      - open: [{subscribe: {subscription: /lab/tags}, extension: {history: {range: {start: !time 0s, end: !time 1h}}}}]
        stream: sync
      - client: stall
      - set: {update: {/lab/tags: !leaflist [!string t$n, !raw {string_val: !text 100000}]}}
        repeat: 100
      - client: resume
        totals: {rest: [!error [OUT_OF_RANGE, dropped]]}

  - name: fast polls are kept about once a second
    covers: [HIST-3]
    target: {models: built-in, modules: [], load: [], simulator: 1}
    steps:
      - subscribe:
          subscription: {path: &octets /interfaces/interface/state/counters/in-octets, mode: SAMPLE}
          updates_only: true
        stream: sync
      - wait: 3s
        totals: {notifications: 300}
      - open: [{subscribe: {subscription: *octets, updates_only: true}, extension: {history: {range: {start: !time 0s, end: !time 3001ms}}}}]
        totals: {notifications: !between [3, 5], rest: [sync, end]}

  - name: a time of $time and $memory bytes turn history off
    covers: [HIST-5]
    each: [{time: 0s, memory: 1000}, {time: 1h, memory: 0}]
    target: {history_time: $time, history_memory: $memory}
    steps:
      - open: [{subscribe: *once, extension: {history: *snapshot}}]
        stream: !error [UNIMPLEMENTED, history]
