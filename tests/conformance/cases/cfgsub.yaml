target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: a config subscription has writable leaves only
    covers: [CFGSUB-1]
    steps:
      - open: [{subscribe: {mode: ONCE, subscription: /lab}, extension: &start {config_subscription: {start: {}}}}]
        stream: [&lab {/lab/site: paris, /lab/rate: 100}, sync, end]
      - open: [{subscribe: {subscription: {path: /lab, mode: SAMPLE, sample_interval: 1s}}, extension: *start}]
        stream: [*lab, sync]
      - set: {update: {/lab/rate: 5}}
      - wait: 1s
        stream: {/lab/site: paris, /lab/rate: 5}

  - name: a request carries start, not $body
    covers: [CFGSUB-1]
    each: [{body: {}}, {body: {sync_done: {done: true}}}]
    steps:
      - open: [{subscribe: {subscription: /lab}, extension: {config_subscription: $body}}]
        stream: !error [INVALID_ARGUMENT, start]

  - name: sync_done follows each commit that changes the subscribed paths ($mode)
    covers: [CFGSUB-2, CFGSUB-3]
    each: [{mode: ON_CHANGE}, {mode: TARGET_DEFINED}]
    steps:
      - set: {update: {/box/label: bag}}
      - open: [{subscribe: {subscription: [{path: /lab, mode: $mode}, {path: /beacon, mode: $mode}]}, extension: *start}]
        stream: [*lab, sync]
      - set: {update: {/lab/site: rome, /beacon/period: 3}}
        stream:
          - {/lab/site: rome}
          - {/beacon/period: 3}
          - &done {extension: [{config_subscription: {sync_done: {server_commit_id: !any ~, done: true}}}]}
      - set: {update: {/box/label: sack}}
      - state: {update: {/lab/serial: S2}}
      - set: {update: {cli:/: !ascii "delete /beacon"}}
        stream: [{delete: [/beacon]}, *done]

  - name: a confirmed commit and its rollback carry its id
    covers: [CFGSUB-4]
    steps:
      - &watch
        open: [{subscribe: {subscription: /lab, updates_only: true}, extension: *start}]
        stream: sync
      - &commit
        set: {update: {/lab/site: rome}, extension: {commit: {id: c1, commit: {}}}}
        stream:
          - {/lab/site: rome}
          - &c1 {extension: [{config_subscription: {sync_done: {commit_confirm_id: c1, server_commit_id: !any ~, done: true}}}]}
      - set: {extension: {commit: {id: c1, cancel: {}}}}
        stream: [{/lab/site: paris}, *c1]
      - *commit
      - wait: 10m
        stream: [{/lab/site: paris}, *c1]
      - *commit
      - set: {extension: {commit: {id: c1, confirm: {}}}}
      - set: {update: {/lab/site: oslo}}
        stream: [{/lab/site: oslo}, *done]

  - name: a client that lags gets commits as one, with the last one's mark
    covers: [CFGSUB-5]
    steps:
      - *watch
      - client: stall
      - set: {update: {/lab/tags: !leaflist [!string t$n, !raw {string_val: !text 100000}]}}
        repeat: 125
      - set: {update: {/lab/rate: $n}}
        repeat: 400
      - set: {update: {/lab/site: rome}, extension: {commit: {id: c1, commit: {}}}}
      - state: {update: {/lab/serial: S2}}
      - client: resume
        totals:
          notifications: !between [2, 200]
          latest: {/lab/rate: 400, /lab/site: rome, ...: ~}
          rest: !has [*c1]

  - name: commits are marked in history too
    covers: [CFGSUB-2, HIST-3]
    steps:
      - wait: 1s
      - set: {update: {/lab/site: rome}}
      - state: {update: {/lab/serial: S2}}
      - open: [{subscribe: {subscription: /lab}, extension: [*start, {history: {range: {start: !time 1s, end: !time 1003ms}}}]}]
        stream: [*lab, sync, {/lab/site: rome}, *done, end]
