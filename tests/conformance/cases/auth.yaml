# The users and their rules are in data/users.toml. TLS is tested on the binary, in tests/interop.
target:
  modules: [lab, lab-extra, native, vendor, rules]
  load: [lab.json, rules.json]
  users: users.toml
  allow_state_writes: true

cases:
  - name: every call with $what is refused
    covers: [AUTH-3, AUTH-4]
    each:
      - {what: no credentials, given: {}}
      - {what: a username alone, given: {username: root}}
      - {what: an empty password, given: {username: root, password: ""}}
      - {what: a password alone, given: {password: lab}}
    steps:
      - {capabilities: {}, metadata: $given, reply: &refused !error [UNAUTHENTICATED]}
      - {get: {path: /lab/site}, metadata: $given, reply: *refused}
      - {get: {path: gnmi.schemas:/}, metadata: $given, reply: *refused}
      - {set: {update: {/lab/site: rome}}, metadata: $given, reply: *refused}
      - {subscribe: {subscription: /lab}, metadata: $given, stream: *refused}

  - name: $what is refused in the same words
    covers: [AUTH-3, FIELD-39]
    each:
      - {what: a wrong password, given: {username: root, password: guess}}
      - {what: an unknown user, given: {username: nobody, password: lab}}
      - {what: a user without a password, given: {username: certified, password: lab}}
    steps:
      - {get: {path: /lab/site}, user: root, reply: {/lab/site: paris}}
      - get: {path: /lab/site}
        metadata: $given
        reply: !error [UNAUTHENTICATED, the username or password is wrong]
      - {get: {path: /lab/site}, user: root, reply: {/lab/site: paris}}

  - name: each role has the rights of the one below it
    covers: [AUTH-5]
    steps:
      - {get: {path: /lab/site}, user: reader, reply: {/lab/site: paris}}
      - {set: {update: {/lab/site: rome}}, user: reader, reply: !error [PERMISSION_DENIED, role write]}
      - {set: {update: {/lab/site: rome}}, user: writer}
      - {state: {update: {/lab/serial: S2}}, user: writer, reply: !error [PERMISSION_DENIED, role admin]}
      - {state: {update: {/lab/serial: S2}}, user: root}

  - name: a reader can neither become master nor settle a commit
    covers: [AUTH-5]
    steps:
      - set: {extension: {master_arbitration: {election_id: {low: 9}}}}
        user: reader
        reply: &denied !error [PERMISSION_DENIED]
      - set:
          update: {/lab/site: rome}
          extension: [{master_arbitration: {election_id: {low: 1}}}, {commit: {id: c, commit: {}}}]
        user: writer
      - {set: {extension: {commit: {id: c, cancel: {}}}}, user: reader, reply: *denied}

  - name: a denied path is refused as $path, whether or not it has data
    covers: [AUTH-5]
    each:
      - path: /lab/site
      - path: "rfc7951:/lab:lab/site"
      - path: "lab:/l:lab/l:site"
      - path: "openconfig:/*/site"
      - path: "/ports/port[name=b]/config"
      - path: "/ports/port[name=none]/config/speed"
      - path: "/ports/port[name=a]/state/speed"
      - path: "/routes/route[net=x][metric=01]"
    steps:
      - {get: {path: $path}, user: denied, reply: *denied}
      - {subscribe: {subscription: $path}, user: denied, stream: *denied}

  - name: a Get leaves out what is denied, and the state that repeats it
    covers: [AUTH-5]
    steps:
      - {get: {path: /lab}, user: denied, reply: {/lab: {rate: 100, serial: S1}}}
      - {get: {path: /lab, encoding: PROTO}, user: denied, reply: {/lab: !proto {rate: 100, serial: S1}}}
      - get: {path: /ports}
        user: denied
        reply:
          /ports: {port: [{name: a, config: {name: a, enabled: true}, state: {status: UP, counters: {packets: 5}}}]}
      - get: {path: /routes/.../via}
        user: denied
        reply: {"/routes/route[metric=2][net=x]/via": b}
      - get: {path: "cli:/ports", encoding: ASCII}
        user: denied
        reply: {prefix: cli:/, /: !ascii "set /ports/port[name=a]/config/name a\n"}

  - name: an allow rule shows its path and the keys on the way
    covers: [AUTH-5]
    steps:
      - get: {path: rfc7951:/}
        user: counters
        reply: {prefix: rfc7951:/, /: {ports: {port: [{name: a, state: {counters: {packets: 5}}}]}}}
      - {get: {path: /lab}, user: counters, reply: *denied}
      - {get: {path: gnmi.schemas:/}, user: counters, reply: !any ~}

  - name: two users of one path each get their own stream, now and in history
    covers: [AUTH-5]
    steps:
      - subscribe: &watch {subscription: {path: /lab, mode: ON_CHANGE}, updates_only: true}
        user: root
        call: root
        stream: sync
      - {subscribe: *watch, user: denied, stream: sync}
      - set: {update: {/lab/site: rome, /lab/rate: 5}}
        user: root
        stream: {/lab/rate: 5}
        others: {root: {/lab/site: rome, /lab/rate: 5}}
      - {set: {delete: /lab/site}, user: root, others: {root: {delete: [/lab/site]}}}
      - open: [{subscribe: {mode: ONCE, subscription: /lab}, extension: {history: {snapshot_time: !time 0s}}}]
        user: denied
        call: past
        stream: [{/lab/rate: 100, /lab/serial: S1}, sync, end]

  - name: a Set may not reach a denied path by $way
    covers: [AUTH-5]
    each:
      - {way: an update, set: {update: {/lab/site: rome}}}
      - {way: an update that changes nothing, set: {update: {/lab/site: paris}}}
      - {way: a member that changes nothing, set: {update: {/lab: {site: paris}}}}
      - {way: a line that changes nothing, set: {update: {cli:/: !ascii "set /lab/site paris"}}}
      - {way: a delete of nothing, set: {delete: "/ports/port[name=b]/config/speed"}}
      - {way: a delete of its parent, set: {delete: /lab}}
      - {way: a wildcard, set: {delete: "/ports/port[name=*]/config/enabled"}}
      - {way: a delete line, set: {update: {cli:/: !ascii "delete /lab"}}}
      - {way: a replace, set: {replace: {/lab: {rate: 5}}}}
      - {way: a replace of the root, set: {replace: {/: {}}}}
      - {way: a union_replace, set: {union_replace: {/lab: {rate: 5}}}}
      - {way: a new entry, set: {update: {/routes: {route: [{net: z, metric: 1}]}}}}
    steps:
      - {set: $set, user: denied, reply: *denied}
      - {set: {update: {/lab/rate: 5}, delete: "/routes/route[net=x][metric=2]"}, user: denied}

  - name: a refusal does not name a hidden entry
    covers: [AUTH-5]
    steps:
      - {set: {delete: /routes}, user: denied, reply: !error [PERMISSION_DENIED, "/routes: the Set"]}

  - name: choosing a case may not remove a denied one
    covers: [AUTH-5]
    steps:
      - {set: {update: {/rules/link/cable: fibre}}, user: root}
      - {set: {update: {/rules/link/channel: 1}}, user: denied, reply: *denied}

  - name: an error does not quote a hidden value
    covers: [AUTH-5]
    steps:
      - {set: {delete: "/rules/server[name=one]"}, user: writer, reply: !error [INVALID_ARGUMENT, '"one"']}
      - set: {delete: "/rules/server[name=one]"}
        user: denied
        reply: !error [INVALID_ARGUMENT, "/rules: a constraint is not met, on data that this user may not read"]
      - {set: {update: {/rules/low: 10}}, user: denied, reply: !error [INVALID_ARGUMENT, High is below low]}

  - name: a commit is not open to $action by one who could not have made it
    covers: [AUTH-5]
    each: [{action: cancel}, {action: confirm}]
    steps:
      - {set: {update: {/lab/site: rome}, extension: &commit {commit: {id: c, commit: {}}}}, user: root}
      - {set: &settle {extension: {commit: {id: c, $action: {}}}}, user: denied, reply: *denied}
      - {set: *settle, user: writer}
      - {set: {update: {/lab/rate: 5}, extension: *commit}, user: root}
      - {set: *settle, user: denied}

  - name: write rules narrow writes alone
    covers: [AUTH-5]
    steps:
      - {get: {path: /lab/site}, user: port-a, reply: {/lab/site: paris}}
      - {set: {update: {/lab/site: rome}}, user: port-a, reply: *denied}
      - {set: {replace: {"/ports/port[name=a]/config": {name: a, speed: 20}}}, user: port-a}
      - {set: {update: {"/ports/port[name=a]/config/enabled": false}}, user: port-a, reply: *denied}
      - {set: {update: {"/ports/port[name=c]": {}}}, user: port-a, reply: *denied}
      - {state: {update: {"/ports/port[name=a]/state/status": DOWN}}, user: port-a}
      - {state: {update: {"/ports/port[name=b]/state/status": DOWN}}, user: root}
      - {state: {delete: /ports}, user: port-a, reply: *denied}
      - {set: {delete: "/ports/port[name=a]"}, user: port-a}
