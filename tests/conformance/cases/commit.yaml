target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: a commit that is not confirmed is rolled back ($name)
    covers: [COMMIT-2]
    each:
      - {name: after its duration, request: {rollback_duration: {seconds: 30}}, almost: 29s}
      - {name: by default after ten minutes, request: {}, almost: 599s}
      - {name: zero is the default, request: {rollback_duration: {}}, almost: 599s}
    steps:
      - &watch
        subscribe: {subscription: {path: /lab/site, mode: ON_CHANGE}, updates_only: true}
        stream: sync
      - set: {update: {/lab/site: rome}, extension: {commit: {id: c1, commit: $request}}}
        stream: {/lab/site: rome}
      - wait: $almost
      - wait: 1s
        stream: {/lab/site: paris}
      - set: {update: {/lab/site: oslo}}
        stream: {/lab/site: oslo}

  - name: a confirmed commit stays, whoever confirms it
    covers: [COMMIT-4, COMMIT-7]
    steps:
      - &start
        set: {update: {/lab/site: rome}, extension: &commit {commit: {id: c1, commit: {rollback_duration: {seconds: 30}}}}}
      - reconnect: ~
      - set: {extension: {commit: {id: c1, confirm: {}}}}
      - wait: 1h
      - get: {path: /lab/site}
        reply: {/lab/site: rome}
      - set: {update: {/lab/site: oslo}}

  - name: the timer outlives the connection
    covers: [COMMIT-7]
    steps:
      - *start
      - reconnect: ~
      - *watch
      - wait: 30s
        stream: {/lab/site: paris}

  - name: cancel reverts now, and stops the timer
    covers: [COMMIT-4]
    steps:
      - *start
      - *watch
      - set: {extension: &cancel {commit: {id: c1, cancel: {}}}}
        stream: {/lab/site: paris}
      - set: {update: {/lab/site: oslo}, extension: {commit: {id: c1, commit: {}}}}
        stream: {/lab/site: oslo}
      - wait: 5m

  - name: a new duration of $seconds seconds counts from now
    covers: [COMMIT-4]
    each: [{seconds: 60, almost: 59s}, {seconds: 2, almost: 1s}]
    steps:
      - *start
      - *watch
      - wait: 20s
      - set: {extension: {commit: {id: c1, set_rollback_duration: {rollback_duration: {seconds: $seconds}}}}}
      - wait: $almost
      - wait: 1s
        stream: {/lab/site: paris}

  - name: a rollback restores the configuration of every origin, and keeps newer state
    covers: [COMMIT-4]
    steps:
      - get: &config {path: [rfc7951:/, cli:/], type: CONFIG, encoding: ASCII}
        reply: [{prefix: rfc7951:/, ...: ~}, {prefix: cli:/, /: !save before}]
      - set:
          delete: [/routes, "/ports/port[name=b]"]
          update:
            /lab/rate: 5
            /beacon: {}
            acme:/lab/site: nice
            "/ports/port[name=a]/config/speed": 20
            "/ports/port[name=c]/config/speed": 30
          extension: *commit
      - state:
          update:
            "/ports/port[name=a]/state/status": DOWN
            "/ports/port[name=c]/state/status": UP
            "/ports/port[name=z]/state/status": UP
      - set: {extension: *cancel}
      - get: *config
        reply: [{prefix: rfc7951:/, "/lab:lab/rate": !ascii "100", ...: ~}, {prefix: cli:/, /: !same before}]
      - get: {path: /ports/port/state/status}
        reply: {"/ports/port[name=a]/state/status": DOWN, "/ports/port[name=z]/state/status": UP}

  - name: a rollback restores the order of a list
    covers: [COMMIT-4]
    target: {modules: [rack], load: [rack.json]}
    steps:
      - set: {replace: {/rack: {slot: [{id: 1}]}}, extension: *commit}
      - set: {extension: *cancel}
      - set: {update: {"/rack/slot[id=0]": {}}}
      - get: {path: /rack, extension: {depth: {level: 2}}}
        reply: {/rack: {slot: [{id: 2}, {id: 1}, {id: 0}], ...: ~}}

  - name: a rollback reaches the backend
    covers: [COMMIT-2]
    target: {models: built-in, modules: [], load: [], simulator: 1}
    steps:
      - subscribe: {prefix: &port "/interfaces/interface[name=Ethernet1]", subscription: /state/oper-status}
        stream: [&up {prefix: *port, /state/oper-status: UP}, sync]
      - set: {prefix: *port, update: {/config/enabled: false}, extension: *commit}
        stream: {prefix: *port, /state/oper-status: DOWN}
      - wait: 30s
        stream: *up

  - name: a Set that fails starts nothing
    covers: [COMMIT-2]
    steps:
      - set: {update: {/lab/serial: S2}, extension: *commit}
        reply: !error [INVALID_ARGUMENT, /lab/serial]
      - set: {update: {/lab/site: oslo}}
      - *watch
      - wait: 1h

  - name: a commit with $fault is refused
    covers: [COMMIT-1, COMMIT-2]
    each:
      - {fault: no id, commit: {commit: {}}, said: id}
      - {fault: no action, commit: {id: c1}, said: action}
      - {fault: a negative duration, commit: {id: c1, commit: {rollback_duration: {seconds: -1}}}, said: negative}
      - fault: an endless duration
        commit: {id: c1, commit: {rollback_duration: {seconds: 9223372036854775807, nanos: 2000000000}}}
        said: too long
    steps:
      - set: {update: {/lab/site: rome}, extension: {commit: $commit}}
        reply: !error [INVALID_ARGUMENT, $said]

  - name: a pending commit keeps other Sets out
    covers: [COMMIT-3]
    steps:
      - *start
      - set: {update: {/lab/rate: 5}}
        reply: &pending !error [FAILED_PRECONDITION, c1]
      - set: {}
        reply: *pending
      - set: {update: {/lab/rate: 5}, extension: *commit}
        reply: *pending
      - set: {update: {/lab/rate: 5}, extension: {commit: {id: c2, commit: {}}}}
        reply: *pending

  - name: $action needs the pending commit's id, and no operations
    covers: [COMMIT-1, COMMIT-5, COMMIT-6]
    each:
      - {action: confirm, body: {}}
      - {action: cancel, body: {}}
      - {action: set_rollback_duration, body: {rollback_duration: {seconds: 500}}}
    steps:
      - set: {extension: {commit: {id: c1, $action: $body}}}
        reply: !error [FAILED_PRECONDITION, no commit]
      - *start
      - set: {extension: {commit: {$action: $body}}}
        reply: !error [INVALID_ARGUMENT, id]
      - set: {extension: {commit: {id: c2, $action: $body}}}
        reply: !error [INVALID_ARGUMENT, c1, c2]
      - set: {update: {/lab/rate: 5}, extension: {commit: {id: c1, $action: $body}}}
        reply: !error [INVALID_ARGUMENT, operations]
      - *watch
      - wait: 30s
        stream: {/lab/site: paris}

  - name: a new duration must be given ($body)
    covers: [COMMIT-6]
    each: [{body: {}}, {body: {rollback_duration: {seconds: 0}}}]
    steps:
      - *start
      - set: {extension: {commit: {id: c1, set_rollback_duration: $body}}}
        reply: !error [INVALID_ARGUMENT, rollback_duration]

  - name: state cannot be committed on trial
    covers: [COMMIT-2]
    steps:
      - state: {update: {/lab/serial: S2}, extension: *commit}
        reply: !error [INVALID_ARGUMENT, state]
