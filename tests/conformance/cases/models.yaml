# Older OpenConfig releases, and mistyped names.
target:
  modules: [openconfig-old, posix, xsd]

cases:
  - name: $leaf takes $good and refuses $bad
    covers: [FIELD-40]
    each:
      - {leaf: /old/mac, good: "00:11:22:33:44:55", bad: "^00:11:22:33:44:55$"}
      - {leaf: /old/mac, good: "aa:bb:cc:dd:ee:ff", bad: "aa:bb:cc:dd:ee:ff:00"}
      - {leaf: /old/length, good: 8..24, bad: 8x.24}
      - {leaf: /old/length, good: exact, bad: inexact}
      - {leaf: /posix/price, good: $5, bad: "5"}
      - {leaf: /xsd/word, good: ^abc$, bad: abc}
    steps:
      - set: {update: {$leaf: $good}}
      - get: {path: $leaf}
        reply: {$leaf: $good}
      - set: {update: {$leaf: $bad}}
        reply: !error [INVALID_ARGUMENT, $leaf, pattern]

  - name: $what
    covers: [FIELD-41]
    each:
      - {what: a bare identity in when, good: BGP, leaf: bgp/as, rule: when}
      - {what: a wrongly prefixed identity in when, good: ISIS, leaf: isis/level, rule: when}
      - {what: a bare identity in must, good: BGP, leaf: timer, rule: must}
    steps:
      - set: {update: {"/old/protocol[identifier=$good]/$leaf": 1}}
      - set: {update: {"/old/protocol[identifier=STATIC]/$leaf": 1}}
        reply: !error [INVALID_ARGUMENT, "/old/protocol[identifier=STATIC]", $rule condition]

  - name: a literal that is compared $how keeps its meaning
    covers: [FIELD-41]
    each:
      - {how: by-enumeration, leaf: identifier, other: STATIC}
      - {how: by-string, leaf: label, other: "openconfig-old-types:BGP"}
    steps:
      - set: {update: {/old/$how: {$leaf: BGP, as: 1}}}
      - set: {update: {/old/$how/$leaf: $other}}
        reply: !error [INVALID_ARGUMENT, when condition]

  - name: in other modules a bare identity is the module's own
    covers: [FIELD-41]
    steps:
      - set: {update: {/xsd: {identifier: BGP, as: 1}}}
        reply: !error [INVALID_ARGUMENT, /xsd/as, when condition]

  - name: micro-BFD, whose condition has the wrong prefix upstream, needs a LAG
    covers: [FIELD-41]
    target: {models: corpus, modules: [openconfig-bfd, iana-if-type]}
    steps:
      - set:
          update:
            /interfaces/interface[name=lag]/config: {type: ieee8023adLag}
            /bfd/interfaces/interface[id=lag]:
              interface-ref: {config: {interface: lag}}
              micro-bfd-sessions: {micro-bfd-session: [{member-interface: lag}]}
      - set: {update: {"/interfaces/interface[name=lag]/config/type": ethernetCsmacd}}
        reply: !error [INVALID_ARGUMENT, micro-bfd-sessions, when condition]

  - name: a mistyped name is answered with the right one
    covers: [HINT-1]
    steps:
      - get: {path: /old/protocl}
        reply: !error [UNIMPLEMENTED, did you mean "protocol"?]
      - get: {path: /old/*/confg}
        reply: !error [UNIMPLEMENTED, did you mean "config"?]
      - get: {path: "/old/protocol[identifer=BGP]"}
        reply: !error [INVALID_ARGUMENT, did you mean "identifier"?]
      - get: {path: "openconfg:/old"}
        reply: !error [UNIMPLEMENTED, did you mean "openconfig"?]
      - get: {path: "/openconfig-odl:old"}
        reply: !error [UNIMPLEMENTED, 'did you mean "openconfig-old:old"?']
      - set: {update: {/old: {lenght: exact}}}
        reply: !error [INVALID_ARGUMENT, did you mean "length"?]
