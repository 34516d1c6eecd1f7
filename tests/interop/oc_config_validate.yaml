!TestContext
description: The simulated switch, against the OpenConfig bindings of oc-config-validate
target: !Target
  gnmi_set_cooldown_secs: 0
tests:
  - !TestCase
    name: get a container
    class_name: get.Get
    args: {xpath: /system/state}
  - !TestCase
    name: get known values
    class_name: get.GetCompare
    args:
      xpath: /interfaces/interface[name=Ethernet1]/state
      want: {"openconfig-interfaces:oper-status": UP, "openconfig-interfaces:mtu": 1500}
  - !TestCase
    name: get state that fits the model
    class_name: get.GetJsonCheck
    args:
      xpath: /interfaces/interface[name=Ethernet1]/state
      model: &interfaces interfaces.openconfig_interfaces
  - !TestCase
    name: update a leaf
    class_name: set.SetUpdate
    args: {xpath: &description "/interfaces/interface[name=Ethernet2]/config/description", value: uplink}
  - !TestCase
    name: get what was updated
    class_name: get.GetJsonCheckCompare
    args:
      xpath: &config /interfaces/interface[name=Ethernet2]/config
      model: *interfaces
      want_json: {"openconfig-interfaces:description": uplink}
  - !TestCase
    name: replace a leaf
    class_name: set.SetReplace
    args: {xpath: *description, value: downlink}
  - !TestCase
    name: delete a leaf
    class_name: set.SetDelete
    args: {xpath: *description}
  - !TestCase
    name: update a container
    class_name: set.JsonCheckSetUpdate
    args: {xpath: *config, model: *interfaces, json_value: {"openconfig-interfaces:mtu": 9000}}
  - !TestCase
    name: replace a container
    class_name: set.JsonCheckSetReplace
    args:
      xpath: *config
      model: *interfaces
      json_value: &port
        openconfig-interfaces:name: Ethernet2
        openconfig-interfaces:type: iana-if-type:ethernetCsmacd
        openconfig-interfaces:mtu: 2000
  - !TestCase
    name: read back what was set
    class_name: setget.SetGetJsonCheckCompare
    args: {xpath: *config, model: *interfaces, json_value: *port}
  - !TestCase
    name: state follows configuration
    class_name: config_state.SetConfigCheckState
    args:
      xpath: &loopback /interfaces/interface[name=Loopback0]
      model: *interfaces
      json_value:
        openconfig-interfaces:name: Loopback0
        openconfig-interfaces:type: iana-if-type:softwareLoopback
  - !TestCase
    name: state goes with its configuration
    class_name: config_state.DeleteConfigCheckState
    args: {xpath: *loopback}
  - !TestCase
    name: once, a value for each port
    class_name: telemetry_once.CountUpdatesCheckType
    args:
      xpaths: ["/interfaces/interface[name=*]/state/counters/in-octets"]
      values_type: json_ietf_val
      updates_count: 48
  - !TestCase
    name: once, only leaves of the model
    class_name: telemetry_once.CheckLeafsFromModel
    args: {xpaths: ["/interfaces/interface[name=Ethernet1]/state"], model: *interfaces}
  # The last two listen until their time is up, so no second sample may be due near then.
  - !TestCase
    name: samples
    class_name: telemetry_sample.CountUpdatePaths
    args:
      xpath: /interfaces/interface[name=*]/state/oper-status
      sample_interval: 60
      sample_timeout: 2
      update_paths_count: 48
  - !TestCase
    name: changes
    class_name: telemetry_onchange.SubscribeAndSet
    args:
      xpath: /interfaces/interface[name=Ethernet3]/state/mtu
      set_xpath: /interfaces/interface[name=Ethernet3]/config/mtu
      set_value: 9000
      timeout_secs: 2
      assert_all_paths_updated: true
