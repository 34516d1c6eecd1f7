target: {modules: [rack, notes], allow_state_writes: true}

cases:
  - name: annotations on every kind of node come back in JSON_IETF alone
    covers: [VAL-12]
    steps:
      - set:
          update:
            /: &all
              "@": {notes:remark: root}
              rack:rack:
                "@": {notes:remark: container, notes:ticket: "5"}
                site: oslo
                "@site": {notes:remark: leaf}
                tags: [a, b, c]
                "@tags": [~, {notes:ticket: "6"}, ~]
                slot: [{"@": {notes:remark: entry}, id: 1}]
      - get: {path: /, encoding: JSON_IETF}
        reply: {/: *all}
      - get: {path: /rack, encoding: JSON}
        reply: {/rack: {site: oslo, tags: [a, b, c], slot: [{id: 1}]}}
      - get: {path: /rack, encoding: JSON_IETF, type: STATE}
        reply: !error [NOT_FOUND, /rack]

  - name: an annotation outlasts an update, and goes with what it is on
    covers: [VAL-12]
    steps:
      - set: {update: {/: *all}}
      - set: {update: {/rack: {"@": {notes:remark: new}, site: rome, tags: [c]}}, replace: {"/rack/slot[id=1]": {id: 1}}}
      - get: &rack {path: /rack, encoding: JSON_IETF}
        reply:
          /rack:
            "@": {notes:remark: new, notes:ticket: "5"}
            rack:site: rome
            "@rack:site": {notes:remark: leaf}
            rack:tags: [c]
            rack:slot: [{id: 1}]
      - set: {delete: /rack}
      - get: &root {path: /, encoding: JSON_IETF}
        reply: {/: {"@": {notes:remark: root}}}
      - set: {replace: {/: {rack: {site: oslo}}}}
      - get: *root
        reply: {/: {rack:rack: {site: oslo}}}

  - name: a rollback brings annotations back
    covers: [VAL-12]
    steps:
      - set: {update: {/: *all}}
      - set: {delete: /, extension: {commit: {id: c1, commit: {}}}}
      - set: {extension: {commit: {id: c1, cancel: {}}}}
      - get: *root
        reply: {/: *all}

  - name: the configuration as text has its annotations
    covers: [VAL-12]
    steps:
      - set: {update: {/: {"@": {remark: root}, rack: {site: oslo, "@site": {n:remark: leaf}}}}}
      - get: {path: "cli:/", encoding: ASCII}
        reply:
          prefix: cli:/
          /: !ascii |
            set /rack/site oslo
            set /rack {"rack:site":"oslo","@rack:site":{"notes:remark":"leaf"}}
            set / {"@":{"notes:remark":"root"}}

  - name: $what is refused
    covers: [VAL-12]
    each:
      - {what: an unknown annotation, given: {"@": {notes:remork: x}}, cause: notes:remark}
      - {what: a value outside its type, given: {"@": {notes:ticket: 0}}, cause: the annotation notes:ticket}
      - {what: an annotation without its leaf, given: {"@site": {notes:remark: x}}, cause: annotates no leaf}
      - {what: one beyond the members, given: {tags: [a], "@tags": [~, {notes:remark: x}]}, cause: annotates no leaf}
    steps:
      - set: {update: {/rack: $given}}
        reply: !error [INVALID_ARGUMENT, /rack, $cause]

  - name: a write of state annotates only state
    covers: [VAL-12]
    steps:
      - state: {update: {"/rack/slot[id=1]": {serial: S1, "@serial": {notes:remark: read}}}}
      - get: {path: "/rack/slot[id=1]", encoding: JSON_IETF}
        reply: {"/rack/slot[id=1]": {rack:id: 1, rack:serial: S1, "@rack:serial": {notes:remark: read}}}
      - state: {update: {/rack: {"@": {notes:remark: x}}}}
        reply: !error [INVALID_ARGUMENT, not state]

  - name: a user's rules hold for annotations
    covers: [VAL-12]
    target: {users: rack-users.toml}
    steps:
      - set: {update: {/: *all}}
        user: root
      - get: *root
        user: site
        reply: {/: {rack:rack: {site: oslo, "@site": {notes:remark: leaf}}}}
      - set: {update: {/rack: {site: rome, "@site": {notes:remark: mine}}}}
        user: site
      - set: {update: {/rack: {"@": {notes:remark: container}}}}
        user: site
        reply: !error [PERMISSION_DENIED]
      - set: {delete: [/rack/tags, /rack/slot]}
        user: root
      - set: {replace: {/rack: {site: rome}}}
        user: site
        reply: !error [PERMISSION_DENIED]
