target: {modules: [lab]}

cases:
  - name: only the highest election id writes
    covers: [ARB-2, ARB-3]
    steps:
      - set: {update: {/lab/site: rome}, extension: &five {master_arbitration: {election_id: {low: 5}}}}
      - set: {update: {/lab/site: oslo}, extension: *five}
      - set: {extension: &seventy {master_arbitration: {election_id: {low: 70}}}}
      - set: {update: {/lab/site: nice}, extension: *five}
        reply: &outvoted !error [PERMISSION_DENIED, "70"]
      - set: {update: {/lab/site: bern}, extension: *seventy}
      - get: {path: /lab/site}
        reply: {/lab/site: bern}

  - name: the high half counts first
    covers: [ARB-1]
    steps:
      - set: {extension: {master_arbitration: {election_id: {high: 1}}}}
      - set: {extension: {master_arbitration: {election_id: {low: 18446744073709551615}}}}
        reply: !error [PERMISSION_DENIED, "18446744073709551616"]

  - name: each role has its master, and an empty role is the default one
    covers: [ARB-1]
    steps:
      - set: {extension: *seventy}
      - set: {extension: {master_arbitration: {role: {id: routing}, election_id: {low: 5}}}}
      - set: {extension: {master_arbitration: {role: {id: routing}, election_id: {low: 4}}}}
        reply: !error [PERMISSION_DENIED, routing]
      - set: {extension: {master_arbitration: {role: {}, election_id: {low: 5}}}}
        reply: *outvoted

  - name: a new master is remembered though its Set fails
    covers: [ARB-2]
    steps:
      - set: {update: {/lab/rate: fast}, extension: *seventy}
        reply: !error [INVALID_ARGUMENT, /lab/rate]
      - set: {extension: *five}
        reply: *outvoted

  - name: a former master cannot settle a pending commit
    covers: [ARB-3]
    steps:
      - set: {update: {/lab/site: rome}, extension: [*seventy, {commit: {id: c1, commit: {}}}]}
      - set: {extension: [*five, {commit: {id: c1, cancel: {}}}]}
        reply: *outvoted

  - name: an election id is needed
    covers: [ARB-4]
    steps:
      - set: {update: {/lab/site: rome}, extension: {master_arbitration: {role: {id: routing}}}}
        reply: !error [INVALID_ARGUMENT, election_id]

  - name: a Set without the extension is taken
    covers: [ARB-5]
    steps:
      - set: {extension: *seventy}
      - set: {update: {/lab/site: rome}}
