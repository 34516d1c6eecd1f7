target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true

cases:
  - name: JSON is the default encoding
    covers: [VAL-1, VAL-7]
    steps:
      - get: {path: /lab/site}
        reply: {/lab/site: paris}
      - subscribe: {mode: ONCE, subscription: /lab/site}
        stream: [{/lab/site: paris}, sync, end]

  - name: encoding $encoding is refused by name
    covers: [VAL-1, FIELD-12]
    each:
      - {encoding: BYTES, said: BYTES}
      - {encoding: 77, said: "77"}
    steps:
      - get: {path: /lab, encoding: $encoding}
        reply: !error [UNIMPLEMENTED, $said]
      - subscribe: {subscription: /lab, encoding: $encoding}
        stream: !error [UNIMPLEMENTED, $said]

  - name: the leaf $leaf has its form in each encoding, and each form can be written
    covers: [VAL-2, VAL-3, VAL-4, VAL-5, VAL-6, VAL-7]
    each:
      - {leaf: i8, json: -128, ietf: -128, scalar: !int -128}
      - {leaf: i64, json: -9223372036854775808, ietf: "-9223372036854775808", scalar: !int -9223372036854775808}
      - {leaf: u32, json: 4294967295, ietf: 4294967295, scalar: !uint 4294967295}
      - {leaf: u64, json: 18446744073709551615, ietf: "18446744073709551615", scalar: !uint 18446744073709551615}
      - {leaf: decimal, json: -0.07, ietf: "-0.07", scalar: !double -0.07}
      - {leaf: text, json: é, ietf: é, scalar: !string é}
      - {leaf: flag, json: false, ietf: false, scalar: !bool false}
      - {leaf: colour, json: green, ietf: green, scalar: !string green}
      - {leaf: medium, json: fibre, ietf: "lab-extra:fibre", scalar: !string fibre}
      - {leaf: blob, json: AP8=, ietf: AP8=, scalar: !bytes [0, 255]}
      - {leaf: mark, json: true, ietf: [null], scalar: !bool true}
      - {leaf: options, json: fast safe, ietf: fast safe, scalar: !string fast safe}
      - {leaf: either, json: 7, ietf: 7, scalar: !uint 7}
      - {leaf: place, json: "/lab:lab/site", ietf: "/lab:lab/site", scalar: !string "/lab:lab/site"}
      - {leaf: numbers, json: [1, 2], ietf: [1, 2], scalar: !leaflist [!uint 1, !uint 2]}
    steps:
      - set: {update: {/types/$leaf: $ietf}}
      - get: {path: /types/$leaf, encoding: JSON}
        reply: {/types/$leaf: $json}
      - set: {delete: /types, update: {/types/$leaf: !json $json}}
      - get: {path: /types/$leaf, encoding: PROTO}
        reply: {/types/$leaf: $scalar}
      - set: {delete: /types, update: {/types/$leaf: $scalar}}
      - get: {path: /types/$leaf, encoding: JSON_IETF}
        reply: {/types/$leaf: $ietf}
      - subscribe: {mode: ONCE, subscription: /types, encoding: JSON_IETF}
        stream: [{/types/$leaf: $ietf}, sync, end]

  - name: JSON_IETF names the module at the top and where it changes, and JSON does not
    covers: [VAL-2, VAL-3]
    steps:
      - set: {update: {/lab: {owner: kim}}}
      - get: {path: /lab, encoding: JSON_IETF}
        reply:
          /lab: {"lab:site": paris, "lab:rate": 100, "lab:serial": S1, "lab-extra:owner": kim}
      - get: {path: /, encoding: JSON_IETF}
        reply:
          /:
            lab:lab: {site: paris, rate: 100, serial: S1, "lab-extra:owner": kim}
            ...:
      - get: {path: /lab, encoding: JSON}
        reply:
          /lab: {site: paris, rate: 100, serial: S1, owner: kim}

  - name: a keyless list travels whole, as JSON
    covers: [VAL-3, SUB-18]
    steps:
      - subscribe: {subscription: {path: /log, mode: ON_CHANGE}, encoding: PROTO}
        stream: sync
      - state: {update: {/log/event: [{text: a}, {text: a}]}}
        stream: {/log/event: !json_ietf [{"lab:text": a}, {"lab:text": a}]}
      - get: {path: /log/event/text}
        reply: {/log/event: [{text: a}, {text: a}]}
      - state: {update: {/log/event/text: b}}
        reply: !error [INVALID_ARGUMENT, whole]
      - state: {delete: /log/event}
        stream: {delete: [/log/event]}

  - name: a decimal may be written as $form
    covers: [VAL-5, FIELD-15]
    each:
      - {form: double_val, value: !double 36.6}
      - {form: float_val, value: !float 36.6}
      - {form: decimal_val, value: !decimal {digits: 366, precision: 1}}
      - {form: a JSON string, value: "36.60"}
    steps:
      - set: {update: {/types/decimal: $value}}
      - get: {path: /types/decimal, encoding: PROTO}
        reply: {/types/decimal: !double 36.6}
      - get: {path: /types/decimal, encoding: JSON_IETF}
        reply: {/types/decimal: "36.6"}

  - name: fields that cannot be read are refused
    covers: [VAL-5, VAL-6]
    steps:
      - set: {update: {path: /lab/site, value: {value: '"rome"'}}}
        reply: !error [UNIMPLEMENTED, /lab/site, deprecated]
      - set: {update: {/lab/site: !raw {any_val: {type_url: example/Site}}}}
        reply: !error [UNIMPLEMENTED, /lab/site, any_val]

  - name: a value is coerced where it has one reading
    covers: [VAL-6]
    steps:
      - set:
          update:
            /types/text: !json 123
            /types/u32: "7"
            /types/flag: !string "true"
            /types/i8: !uint 5
            /types/u64: 9007199254740993
            /types/either: "300"
      - get: {path: /types}
        reply:
          /types: {text: "123", u32: 7, flag: true, i8: 5, u64: 9007199254740993, either: "300"}

  - name: a leaf written twice in one Set is sent once
    covers: [VAL-8]
    steps:
      - subscribe: {subscription: {path: /lab, mode: ON_CHANGE}, updates_only: true}
        stream: sync
      - set: {delete: /lab/site, update: [{/lab/site: oslo}, {/lab/site: rome}]}
        stream: {/lab/site: rome}

  - name: a node that a path matches in two ways is sent once
    covers: [VAL-8, PATH-4]
    steps:
      - get: {path: "/.../*/.../packets"}
        reply: {"/ports/port[name=a]/state/counters/packets": 5}

  - name: a long message still reaches the client, with its path and its cause
    covers: [VAL-10]
    steps:
      - set: {update: {/lab/rate: !text 100000}}
        reply: !error [INVALID_ARGUMENT, /lab/rate, uint16]
      - get: {path: {elem: [{name: ports}, {name: !text 100000}]}}
        reply: !error [UNIMPLEMENTED, /ports/xxx]

  - name: a registered extension is ignored
    covers: [VAL-11]
    steps:
      - set:
          update: {/lab/site: rome}
          extension: &registered {registered_ext: {id: EID_EXPERIMENTAL, msg: hello}}
      - get: {path: /lab/site, extension: *registered}
        reply: {/lab/site: rome}
      - capabilities: {extension: *registered}
        reply: {gNMI_version: 0.10.0, ...: ~}
      - open: [{subscribe: {mode: ONCE, subscription: /lab/site}, extension: *registered}]
        stream: [{/lab/site: rome}, sync, end]

  - name: any other extension that would not be honoured is refused
    covers: [VAL-11]
    steps:
      - set: {update: {/lab/site: rome}, extension: {}}
        reply: !error [UNIMPLEMENTED, extension]
      - get: {path: /lab, extension: {history: {snapshot_time: 1}}}
        reply: !error [INVALID_ARGUMENT, history, Get]
      - get: {path: /lab, extension: [&depth {depth: {level: 1}}, *depth]}
        reply: !error [INVALID_ARGUMENT, depth, twice]
      - subscribe: {mode: POLL, subscription: /lab/site}
        stream: [{/lab/site: paris}, sync]
      - send: {poll: {}, extension: *depth}
        stream: !error [INVALID_ARGUMENT, depth, Poll]
