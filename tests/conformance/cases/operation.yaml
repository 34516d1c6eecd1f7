# The `operation` leaf of SONiC's guidelines, in a module that also has an RPC and a notification.
target:
  modules: [sonic-guard]

cases:
  - name: a row that is deleted is judged as it stood, by $how
    covers: [YANG-1]
    each:
      - {how: its own path, path: "/sonic-guard/FILTER/FILTER_LIST[name=a]"}
      - {how: its table, path: /sonic-guard/FILTER}
      - {how: the root, path: /}
    steps:
      - set: {update: {"/sonic-guard/FILTER/FILTER_LIST[name=a]/ports": [e1]}}
      - set: {delete: $path}
        reply: !error [INVALID_ARGUMENT, "FILTER_LIST[name=a]", Still bound.]
      - set: {delete: "/sonic-guard/FILTER/FILTER_LIST[name=a]/ports"}
      - set: {delete: $path}

  - name: a member that leaves a leaf-list is deleted
    covers: [YANG-1]
    steps:
      - set: {update: {"/sonic-guard/FILTER/FILTER_LIST[name=a]/ports": [cpu, e1]}}
      - set: {update: {"/sonic-guard/FILTER/FILTER_LIST[name=a]/ports": [e1]}}
        reply: !error [INVALID_ARGUMENT, Needs the CPU.]
      - set: {update: {"/sonic-guard/FILTER/FILTER_LIST[name=a]/ports": [cpu]}}

  - name: each row sees its own operation
    covers: [YANG-1]
    steps:
      - set: {update: {"/sonic-guard/FILTER/FILTER_LIST[name=a]/note": one}}
      - set: {update: {/sonic-guard/SWITCH/global/frozen: true}}
      - set: {update: {"/sonic-guard/FILTER/FILTER_LIST[name=a]/note": two}}
      - set: {update: {"/sonic-guard/FILTER/FILTER_LIST[name=b]/note": one}}
        reply: !error [INVALID_ARGUMENT, "FILTER_LIST[name=b]", Frozen.]
      - set: {delete: /sonic-guard/SWITCH/global}
        reply: !error [INVALID_ARGUMENT, Thaw first.]

  - name: an update is seen by the fields that it leaves alone
    covers: [YANG-1]
    steps:
      - set: {update: {"/sonic-guard/FILTER/FILTER_LIST[name=a]": {sealed: [null]}}}
      - set: {update: {"/sonic-guard/FILTER/FILTER_LIST[name=a]/note": one}}
        reply: !error [INVALID_ARGUMENT, Sealed.]
      - set: {update: {"/sonic-guard/FILTER/FILTER_LIST[name=b]/note": one}}

  - name: a rollback is no operation
    covers: [COMMIT-4]
    steps:
      - set:
          update: {"/sonic-guard/FILTER/FILTER_LIST[name=a]/ports": [cpu]}
          extension: {commit: {id: c1, commit: {}}}
      - set: {extension: {commit: {id: c1, cancel: {}}}}
      - get: {path: /sonic-guard/FILTER}
        reply: !error [NOT_FOUND]
