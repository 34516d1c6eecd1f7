# The runner checks of every refused Set that the tree is unchanged and that nothing is streamed.
target:
  modules: [rules, strict]
  load: [rules.json]

cases:
  - name: a value breaks $what
    covers: [YANG-1]
    each:
      - {what: a range, leaf: vlan, value: 4095, error: [1..4094, No such VLAN, bad-vlan]}
      - {what: a range and its base type, leaf: vlan, value: 70000, error: [1..4094, No such VLAN, bad-vlan]}
      - {what: a decimal range, leaf: ratio, value: "1.1", error: [range, A share of one, bad-ratio]}
      - {what: a length, leaf: code, value: abcde, error: [length 5, Two to four letters, bad-length]}
      - {what: a binary length, leaf: secret, value: AA==, error: [length 1, Two bytes, bad-secret]}
      - {what: a pattern, leaf: code, value: aB, error: ["[a-z]*", Lower case only, bad-case]}
      - {what: an inverted pattern, leaf: code, value: root, error: [must not match, That name is taken, taken]}
      - {what: fraction-digits, leaf: ratio, value: "0.25", error: ["0.25", fraction digits]}
      - {what: an enumeration, leaf: mode, value: odd, error: [odd, plain, tagged]}
      - {what: an identity's base, leaf: shape, value: stray, error: [stray, "rules:shape"]}
      - {what: a set of bits, leaf: options, value: slow, error: [slow, fast]}
      - {what: a union, leaf: limit, value: 256, error: ["256", union]}
      - {what: a leaf-list's uniqueness, leaf: ids, value: [1, 1], error: [twice]}
    steps:
      - set: {update: {/rules/low: 6, /rules/$leaf: $value}}
        reply: !error [INVALID_ARGUMENT, /rules/$leaf, $error]
      - set: {update: {/rules: {$leaf: $value}}}
        reply: !error [INVALID_ARGUMENT, /rules/$leaf, $error]

  - name: the tree would break $what
    covers: [YANG-2, SET-2]
    each:
      - what: a must
        edit: {update: {/rules/high: 4}}
        error: [/rules/high, High is below low, upside-down]
      - what: the must of another node
        edit: {update: {/rules/low: 10}}
        error: [/rules/high, High is below low, upside-down]
      - what: a leafref
        edit: {update: {/rules/primary: two}}
        error: [/rules/primary, two, instance-required]
      - what: a leafref, by losing its target
        edit: {delete: "/rules/server[name=one]"}
        error: [/rules/primary, one, instance-required]
      - what: an instance-identifier
        edit: {update: {/rules/pointer: "/rules:rules/vlan"}}
        error: [/rules/pointer, vlan, instance-required]
      - what: mandatory
        edit: {update: {"/rules/server[name=two]/address": b}}
        error: ["/rules/server[name=two]", port, andatory]
      - what: mandatory, by a delete
        edit: {delete: "/rules/server[name=one]/port"}
        error: ["/rules/server[name=one]", port, andatory]
      - what: unique
        edit: {update: {"/rules/server[name=two]": {address: a, port: 2}}}
        error: ["/rules/server[name=", address, data-not-unique]
      - what: max-elements of a list
        edit: {update: {/rules/server: !times [3, {name: s$n, port: 1}]}}
        error: [/rules/server, many, too-many-elements]
      - what: max-elements of a leaf-list
        edit: {update: {/rules/ids: [1, 2, 3]}}
        error: [/rules/ids, many, too-many-elements]
      - what: min-elements
        edit: {update: {/rules/team/members: [a]}}
        error: [/rules/team, members, too-few-elements]
      - what: a mandatory choice
        edit: {update: {/rules/link: {}}}
        error: [/rules/link, medium, missing-choice]
      - what: a choice, with two cases in one value
        edit: {update: {/rules/link: {cable: a, channel: 1}}}
        error: [/rules/link, cable, channel, medium]
      - what: a choice, with two cases in one Set
        edit: {update: {/rules/link/cable: a, /rules/link/channel: 1}}
        error: [/rules/link, cable, channel, medium]
    steps:
      - set: $edit
        reply: !error [INVALID_ARGUMENT, $error]

  - name: constraints between nodes apply to the final tree only
    covers: [YANG-2, SET-2]
    steps:
      - set:
          delete: /rules/server
          update:
            /rules/primary: two
            /rules/low: 20
            /rules/high: 30
            /rules/wish: nobody
            /rules/server[name=two]/port: 2
      - get: {path: [/rules/primary, /rules/low]}
        reply: [{/rules/primary: two}, {/rules/low: 20}]

  - name: a when that turns false fails the Set, unless only a default depends on it
    covers: [YANG-3]
    steps:
      - subscribe: {subscription: /rules/priority}
        stream: [{/rules/priority: 3}, sync]
      - set: {update: {/rules/mode: plain}}
        reply: !error [INVALID_ARGUMENT, /rules/tag, "../mode = 'tagged'"]
      - set: {delete: /rules/tag, update: {/rules/mode: plain}}
        stream: {delete: [/rules/priority]}
      - set: {update: {/rules/tag: 2}}
        reply: !error [INVALID_ARGUMENT, /rules/tag, "../mode = 'tagged'"]

  - name: writing another case of a choice removes the old one
    covers: [YANG-4]
    steps:
      - set: {update: {/rules/link: {channel: 1, power: 2}}}
      - subscribe: {subscription: /rules/link, updates_only: true}
        stream: sync
      - set: {update: {/rules/link/cable: a}}
        stream: {delete: [/rules/link/channel, /rules/link/power], /rules/link/cable: a}

  - name: a module is validated once it has data
    covers: [YANG-5]
    steps:
      - set: {update: {/strict/note: a}}
        reply: !error [INVALID_ARGUMENT, /strict, id]
      - set: {update: {/strict: {id: 1, note: a}}}
      - set: {delete: /strict}
      - get: {path: /strict}
        reply: !error [NOT_FOUND, /strict]

  - name: an error about a node that is missing names the entry that lacks it ($what)
    covers: [YANG-2]
    each:
      - {what: min-elements, value: {cable: a, members: [a]}, error: [members, too-few-elements]}
      - {what: min-elements with none, value: {cable: a}, error: [members, too-few-elements]}
      - {what: a mandatory choice, value: {members: [a, b]}, error: [medium, missing-choice]}
    steps:
      - set: {update: {"/rules/site[name=good]": {cable: a, members: [a, b]}, "/rules/site[name=poor]": $value}}
        reply: !error [INVALID_ARGUMENT, "/rules/site[name=poor]", $error]
