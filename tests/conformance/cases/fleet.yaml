target:
  modules: [lab, lab-extra, native, vendor]
  load: [lab.json]
  allow_state_writes: true
  devices: 3

cases:
  - name: a target chooses a device, and none means the first
    covers: [FLEET-1]
    steps:
      - set: {prefix: device2@/, update: {/lab/site: rome}}
      - set: {update: {/lab/site: oslo}}
      - get: {prefix: device1@/, path: /lab/site}
        reply: {prefix: device1@/, /lab/site: oslo}
      - get: {prefix: device2@/, path: /lab/site}
        reply: {prefix: device2@/, /lab/site: rome}
      - get: {prefix: device3@/, path: [/lab/site, /lab/serial]}
        reply: [{prefix: device3@/, /lab/site: paris}, {prefix: device3@/, /lab/serial: S1}]
      - get: {path: /lab/site}
        reply: {/lab/site: oslo}

  - name: there is no $name
    covers: [FLEET-1]
    each: [{name: device0}, {name: device4}, {name: device01}, {name: device+1}, {name: CONFIG_DB}]
    steps:
      - get: {prefix: $name@/, path: /lab/site}
        reply: &unknown !error [NOT_FOUND, device1 to device3]
      - set: {prefix: $name@/, update: {/lab/site: rome}}
        reply: *unknown
      - subscribe: {prefix: $name@/, subscription: {path: /lab/site}}
        stream: *unknown

  - name: a Get of * leaves out the devices with nothing there
    covers: [FLEET-2]
    steps:
      - set: {prefix: device1@/, delete: /lab/site}
      - get: {prefix: "*@/", path: /lab/site}
        reply: [{prefix: device2@/, /lab/site: paris}, {prefix: device3@/, /lab/site: paris}]
      - get: {prefix: "*@/", path: "/ports/port[name=z]"}
        reply: !error [NOT_FOUND, no data]

  - name: the typemap is read once
    covers: [FLEET-2]
    steps:
      - subscribe: {prefix: "*@gnmi.schemas:/", mode: ONCE, subscription: {path: /}}
        totals: {notifications: 1, rest: [sync, end]}

  - name: a Set is for one device
    covers: [FLEET-2]
    steps:
      - set: {prefix: "*@/", update: {/lab/site: rome}}
        reply: !error [INVALID_ARGUMENT, one device]

  - name: ONCE and POLL of * have one sync a round
    covers: [FLEET-2]
    steps:
      - subscribe: {prefix: "*@/", mode: ONCE, subscription: {path: /lab/site}}
        stream:
          - &one {prefix: device1@/, /lab/site: paris}
          - &two {prefix: device2@/, /lab/site: paris}
          - &three {prefix: device3@/, /lab/site: paris}
          - sync
          - end
      - subscribe: {prefix: "*@/", mode: POLL, subscription: {path: /lab/site}}
        stream: [*one, *two, *three, sync]
      - set: {prefix: device2@/, update: {/lab/site: rome}}
      - send: {poll: {}}
        stream: [*one, &moved {prefix: device2@/, /lab/site: rome}, *three, sync]

  - name: a stream of * follows every device ($mode)
    covers: [FLEET-2]
    each: [{mode: ON_CHANGE}, {mode: TARGET_DEFINED}]
    steps:
      - subscribe: {prefix: "*@/", subscription: {path: /lab/site, mode: $mode}}
        stream: [*one, *two, *three, sync]
      - set: {prefix: device2@/, update: {/lab/site: rome}}
        stream: *moved

  - name: more devices than turns are all sampled, and a stalled reader holds up no other
    covers: [FLEET-2]
    target: {devices: 40}
    steps:
      - subscribe:
          prefix: "*@/"
          subscription: {path: /, mode: SAMPLE, sample_interval: 50ms}
          encoding: PROTO
          updates_only: true
        call: stalled
        stream: sync
      - client: stall
        call: stalled
      - wait: 5s
      - subscribe:
          prefix: "*@/"
          subscription: {path: /lab/site, mode: SAMPLE, sample_interval: 1s}
        totals: {notifications: 40, rest: [sync]}
      - wait: 2s
        totals: {notifications: 80}

  - name: each device has its own master and its own pending commit
    covers: [FLEET-3]
    steps:
      - set: {prefix: device2@/, extension: {master_arbitration: {election_id: {low: 7}}}}
      - set: {prefix: device3@/, extension: &five {master_arbitration: {election_id: {low: 5}}}}
      - set: {prefix: device2@/, extension: *five}
        reply: !error [PERMISSION_DENIED]
      - set:
          prefix: device2@/
          update: {/lab/site: nice}
          extension: {commit: {id: c1, commit: {rollback_duration: {seconds: 30}}}}
      - set: {prefix: device2@/, update: {/lab/site: oslo}}
        reply: !error [FAILED_PRECONDITION]
      - set: {prefix: device3@/, update: {/lab/site: oslo}}
      - wait: 30s
      - get: {prefix: "*@/", path: /lab/site}
        reply: [*one, *two, {prefix: device3@/, /lab/site: oslo}]

  - name: a device that is first used late has a history from the start
    covers: [FLEET-3]
    steps:
      - wait: 10s
      - set: {prefix: device2@/, update: {/lab/site: rome}}
      - open:
          - subscribe: {prefix: "*@/", mode: ONCE, subscription: {path: /lab/site}}
            extension: {history: {snapshot_time: !time 5s}}
        stream: [*one, *two, *three, sync, end]

  - name: history's memory is for all devices together ($devices)
    covers: [FLEET-3]
    target: {devices: $devices, history_memory: 100000}
    each: [{devices: 2, past: [*two, sync, end]}, {devices: 1000, past: !error [OUT_OF_RANGE]}]
    steps:
      - wait: 10s
      - set: {prefix: device2@/, update: {/lab/site: rome}}
      - open:
          - subscribe: {prefix: device2@/, mode: ONCE, subscription: {path: /lab/site}}
            extension: {history: {snapshot_time: !time 5s}}
        stream: $past

  - name: each device has its own view in a family
    covers: [FLEET-3]
    target: {modules: [lab, lab-extra, native, vendor, mill], translators: [works.json]}
    steps:
      - set: {prefix: device2@works:/, update: {/plant/place: rome}}
      - get: {prefix: "*@works:/", path: /plant/place}
        reply:
          - {prefix: device1@works:/, /plant/place: paris}
          - {prefix: device2@works:/, /plant/place: rome}
          - {prefix: device3@works:/, /plant/place: paris}

  - name: path rules hold on $name
    covers: [FLEET-3]
    target: {modules: [lab, lab-extra, native, vendor, rules], users: users.toml}
    each: [{name: device2}, {name: "*"}]
    steps:
      - get: {prefix: $name@/, path: /lab/site}
        user: denied
        reply: !error [PERMISSION_DENIED]
      - subscribe: {prefix: $name@/, subscription: {path: /lab/site}}
        user: denied
        stream: !error [PERMISSION_DENIED]

  - name: a simulated device has its name, and has run since the start
    covers: [FLEET-4]
    target: {models: built-in, modules: [], load: [], simulator: 2}
    steps:
      - get: {path: /system/state/boot-time, encoding: PROTO}
        reply: {/system/state/boot-time: !save booted}
      - wait: 1h
      - get:
          prefix: device3@/
          path: [/system/state/hostname, /system/state/boot-time]
          encoding: PROTO
        reply:
          - {prefix: device3@/, /system/state/hostname: !string device3}
          - {prefix: device3@/, /system/state/boot-time: !same booted}
