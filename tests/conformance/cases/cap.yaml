target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: Capabilities lists the models, the encodings and the version
    covers: [CAP-1, FIELD-12]
    steps:
      - capabilities: {}
        reply:
          gNMI_version: 0.10.0
          supported_encodings: [JSON, JSON_IETF, PROTO, ASCII]
          supported_models: !has
            - {name: lab, organization: gnmid tests, version: 1.2.3}
            - {name: lab-extra, version: 2026-03-04}
            - {name: native}
            - {name: gnmi-protobuf-encoding, ...: ~}
            - {name: gnmid, organization: gnmid, version: 2026-12-20}

  - name: reflection describes the service
    covers: [CAP-2]
    steps:
      - reflect: gnmi.gNMI
        reply:
          services: !has gnmi.gNMI
          methods: [Capabilities, Get, Set, Subscribe]

  - name: use_models hides the augments and identities of other modules
    covers: [CAP-3]
    steps:
      - set: {update: {/lab/owner: kim, /types: {medium: fibre, i8: 1}}}
      - get: {path: [/lab, /types], use_models: {name: lab, organization: gnmid tests, version: 1.2.3}}
        reply:
          - /lab: {site: paris, rate: 100, serial: S1}
          - /types: {i8: 1}
      - get: {path: [/lab/owner, /types/medium], use_models: [{name: lab}, {name: lab-extra}]}
        reply: [{/lab/owner: kim}, {/types/medium: fibre}]
      - get: {path: /lab/owner, use_models: {name: lab}}
        reply: !error [NOT_FOUND, /lab/owner]

  - name: use_models filters later changes too
    covers: [CAP-3]
    steps:
      - subscribe: {subscription: [/lab, /types], use_models: {name: lab}, updates_only: true}
        stream: sync
      - set: {update: {/lab/owner: kim}}
      - set: {update: {/types/medium: copper}}
        stream: {/types/medium: copper}
      - set: {update: {/types/medium: fibre}}
        stream: {delete: [/types/medium]}

  - name: use_models refuses an unknown $what
    covers: [CAP-3]
    each:
      - {what: name, model: {name: nothing}, said: nothing}
      - {what: version, model: {name: lab, version: 9.9.9}, said: 9.9.9}
      - {what: organization, model: {name: lab, organization: others}, said: others}
    steps:
      - get: {path: /lab, use_models: $model}
        reply: !error [UNIMPLEMENTED, $said]
      - subscribe: {subscription: /lab, use_models: $model}
        stream: !error [UNIMPLEMENTED, $said]
