# An edge router, in the models of a whole OpenConfig release.
system:
  config: {hostname: edge1, domain-name: example.net}
  clock:
    config: {timezone-name: Etc/UTC}
  dns:
    servers:
      server:
        - {address: 192.0.2.53, config: {address: 192.0.2.53}}
  ntp:
    config: {enabled: true}
    servers:
      server:
        - {address: 192.0.2.123, config: {iburst: true, prefer: true, network-instance: MGMT}}
  logging:
    remote-servers:
      remote-server:
        - host: 192.0.2.14
          config: {network-instance: MGMT}
          selectors:
            selector:
              - {facility: ALL, severity: NOTICE}
  ssh-server:
    config: {enable: true, protocol-version: V2}
  grpc-servers:
    grpc-server:
      - {name: gnmi, config: {enable: true, port: 9339, services: [GNMI], network-instance: MGMT}}
  aaa:
    authentication:
      config: {authentication-method: [TACACS_ALL, LOCAL]}
      users:
        user:
          - {username: noc, config: {role: SYSTEM_ROLE_ADMIN, password-hashed: $6$salt$hash}}
    authorization:
      config: {authorization-method: [TACACS_ALL, LOCAL]}
      events:
        event:
          - {event-type: AAA_AUTHORIZATION_EVENT_COMMAND}
    accounting:
      config: {accounting-method: [RADIUS_ALL]}
      events:
        event:
          - {event-type: AAA_ACCOUNTING_EVENT_COMMAND, config: {record: START_STOP}}
    server-groups:
      server-group:
        - name: tacacs
          config: {type: TACACS}
          servers:
            server:
              - address: 192.0.2.49
                config: {timeout: 5}
                tacacs:
                  config: {port: 49, secret-key: example}
        - name: radius
          config: {type: RADIUS}
          servers:
            server:
              - address: 192.0.2.18
                radius:
                  config: {auth-port: 1812, secret-key: example, retransmit-attempts: 3}

keychains:
  keychain:
    - name: core
      keys:
        key:
          - {key-id: 1, config: {secret-key: example, crypto-algorithm: HMAC_SHA_256}}

interfaces:
  interface:
    - name: lo0
      config: {type: softwareLoopback}
      subinterfaces:
        subinterface:
          - index: 0
            ipv4:
              addresses:
                address:
                  - {ip: 203.0.113.1, config: {prefix-length: 32}}
    - name: et1
      config: {type: ethernetCsmacd, description: core}
      hold-time:
        config: {up: 2000, down: 0}
      ethernet:
        config: {aggregate-id: lag1, port-speed: SPEED_100GB, fec-mode: FEC_RS528}
    - name: et2
      config: {type: ethernetCsmacd, description: core}
      penalty-based-aied:
        config: {suppress-threshold: 2000, reuse-threshold: 750, flap-penalty: 1000}
      ethernet:
        config: {aggregate-id: lag1}
    - name: lag1
      config: {type: ieee8023adLag, mtu: 9100}
      aggregation:
        config: {lag-type: LACP, min-links: 1}
      subinterfaces:
        subinterface:
          - index: 0
            ipv4:
              addresses:
                address:
                  - {ip: 198.51.100.0, config: {prefix-length: 31}}
            ipv6:
              addresses:
                address:
                  - {ip: "2001:db8:1::", config: {prefix-length: 127}}
    - name: et3
      config: {type: ethernetCsmacd, description: customer, tpid: TPID_0X8100}
      subinterfaces:
        subinterface:
          - index: 100
            vlan:
              match:
                single-tagged:
                  config: {vlan-id: 100}
            ipv4:
              addresses:
                address:
                  - {ip: 198.51.100.4, config: {prefix-length: 31}}
    - name: et4
      config: {type: ethernetCsmacd}
      ethernet:
        switched-vlan:
          config: {interface-mode: ACCESS, access-vlan: 10}
    - name: lag2
      config: {type: ieee8023adLag}
      aggregation:
        config: {lag-type: STATIC}
        switched-vlan:
          config: {interface-mode: TRUNK, native-vlan: 10, trunk-vlans: [10, 20..29]}
    - name: vlan10
      config: {type: l3ipvlan}
      routed-vlan:
        config: {vlan: 10}
        ipv4:
          addresses:
            address:
              - ip: 10.0.10.2
                config: {prefix-length: 24}
                vrrp:
                  vrrp-group:
                    - {virtual-router-id: 10, config: {virtual-address: [10.0.10.1], priority: 110}}

lacp:
  interfaces:
    interface:
      - {name: lag1, config: {interval: FAST, lacp-mode: ACTIVE}}

lldp:
  interfaces:
    interface:
      - {name: et1, config: {enabled: true}}

bfd:
  interfaces:
    interface:
      - id: lag1
        config: {enabled: true, desired-minimum-tx-interval: 300000, detection-multiplier: 3}
        interface-ref:
          config: {interface: lag1}
        micro-bfd-sessions:
          micro-bfd-session:
            - {member-interface: et1, config: {local-address: 198.51.100.0}}

routing-policy:
  defined-sets:
    prefix-sets:
      prefix-set:
        - name: OURS
          config: {mode: IPV4}
          prefixes:
            prefix:
              - {ip-prefix: 203.0.113.0/24, masklength-range: exact}
              - {ip-prefix: 10.0.0.0/8, masklength-range: 16..24}
    neighbor-sets:
      neighbor-set:
        - {name: CUSTOMERS, config: {address: [198.51.100.5]}}
    tag-sets:
      tag-set:
        - {name: STATICS, config: {tag-value: [100]}}
    bgp-defined-sets:
      community-sets:
        community-set:
          - {community-set-name: CUSTOMER, config: {community-member: ["64500:100", NO_EXPORT]}}
      ext-community-sets:
        ext-community-set:
          - {ext-community-set-name: RED, config: {ext-community-member: ["route-target:64500:1"]}}
      as-path-sets:
        as-path-set:
          - {as-path-set-name: DIRECT, config: {as-path-set-member: ["^64501$"]}}
  policy-definitions:
    policy-definition:
      - name: ALLOW
        statements:
          statement:
            - name: "10"
              actions:
                config: {policy-result: ACCEPT_ROUTE}
      - name: FROM-CUSTOMER
        statements:
          statement:
            - name: "10"
              conditions:
                match-neighbor-set:
                  config: {neighbor-set: CUSTOMERS}
                bgp-conditions:
                  match-as-path-set:
                    config: {as-path-set: DIRECT, match-set-options: ANY}
              actions:
                config: {policy-result: ACCEPT_ROUTE}
                bgp-actions:
                  config: {set-local-pref: 200}
                  set-community:
                    config: {method: REFERENCE, options: ADD}
                    reference:
                      config: {community-set-refs: [CUSTOMER]}
            - name: "20"
              actions:
                config: {policy-result: REJECT_ROUTE}
      - name: TO-CUSTOMER
        statements:
          statement:
            - name: "10"
              conditions:
                match-prefix-set:
                  config: {prefix-set: OURS}
                bgp-conditions:
                  match-community-set:
                    config: {community-set: CUSTOMER, match-set-options: INVERT}
              actions:
                config: {policy-result: ACCEPT_ROUTE}
                bgp-actions:
                  config: {set-med: 50, set-med-action: SET}
                  set-as-path-prepend:
                    config: {repeat-n: 2, asn: 64500}
                  set-community:
                    config: {method: INLINE, options: REPLACE}
                    inline:
                      config: {communities: ["64500:1"]}
                  set-ext-community:
                    config: {method: REFERENCE, options: ADD}
                    reference:
                      config: {ext-community-set-refs: [RED]}
      - name: STATIC-TO-ISIS
        statements:
          statement:
            - name: "10"
              conditions:
                config: {install-protocol-eq: STATIC}
                match-tag-set:
                  config: {tag-set: STATICS}
              actions:
                config: {policy-result: ACCEPT_ROUTE}
                set-tag:
                  config: {mode: INLINE}
                  inline:
                    config: {tag: [200]}
                isis-actions:
                  config: {set-level: 2, set-metric: 100}

network-instances:
  network-instance:
    - name: DEFAULT
      config: {type: DEFAULT_INSTANCE, router-id: 203.0.113.1}
      interfaces:
        interface:
          - {id: lo0.0, config: {interface: lo0, subinterface: 0}}
          - {id: lag1.0, config: {interface: lag1, subinterface: 0}}
      vlans:
        vlan:
          - {vlan-id: 10, config: {name: servers}}
      tables:
        table:
          - {protocol: STATIC, address-family: IPV4}
          - {protocol: ISIS, address-family: IPV4}
      table-connections:
        table-connection:
          - src-protocol: STATIC
            dst-protocol: ISIS
            address-family: IPV4
            config: {import-policy: [STATIC-TO-ISIS]}
      mpls:
        global:
          reserved-label-blocks:
            reserved-label-block:
              - {local-id: srgb, config: {lower-bound: 16000, upper-bound: 23999}}
        lsps:
          constrained-path:
            tunnels:
              tunnel:
                - name: to-core
                  config: {type: P2P, signaling-protocol: PATH_SETUP_RSVP}
                  bandwidth:
                    config: {specification-type: AUTO}
                    auto-bandwidth:
                      config: {enabled: true, min-bw: 1000}
                  p2p-tunnel-attributes:
                    config: {destination: 203.0.113.2}
                    p2p-primary-path:
                      p2p-primary-path:
                        - name: main
                          config: {path-computation-method: LOCALLY_COMPUTED, use-cspf: true, setup-priority: 3}
      segment-routing:
        srgbs:
          srgb:
            - {local-id: main, config: {dataplane-type: MPLS, mpls-label-blocks: [srgb]}}
      policy-forwarding:
        policies:
          policy:
            - policy-id: steer
              config: {type: VRF_SELECTION_POLICY}
              rules:
                rule:
                  - sequence-id: 1
                    ipv4:
                      config: {dscp: 46}
                    action:
                      config: {network-instance: RED}
      protocols:
        protocol:
          - identifier: STATIC
            name: static
            static-routes:
              static:
                - prefix: 0.0.0.0/0
                  config: {set-tag: 100}
                  next-hops:
                    next-hop:
                      - index: "1"
                        config: {next-hop: 198.51.100.1, preference: 5}
                        interface-ref:
                          config: {interface: lag1, subinterface: 0}
                - prefix: 2001:db8::/32
                  next-hops:
                    next-hop:
                      - {index: "1", config: {next-hop: DROP}}
          - identifier: LOCAL_AGGREGATE
            name: aggregates
            local-aggregates:
              aggregate:
                - {prefix: 203.0.113.0/24, config: {discard: true}}
          - identifier: ISIS
            name: core
            isis:
              global:
                config: {net: [49.0001.2030.0011.3001.00], level-capability: LEVEL_2}
                afi-safi:
                  af:
                    - {afi-name: IPV4, safi-name: UNICAST, config: {enabled: true}}
                    - {afi-name: IPV6, safi-name: UNICAST, config: {enabled: true}}
                segment-routing:
                  config: {enabled: true, srgb: main}
              levels:
                level:
                  - level-number: 2
                    config: {metric-style: WIDE_METRIC}
                    authentication:
                      config: {enabled: true, auth-type: KEYCHAIN, keychain: core}
              interfaces:
                interface:
                  - {interface-id: lo0.0, config: {enabled: true, passive: true}}
                  - interface-id: lag1.0
                    config: {enabled: true, circuit-type: POINT_TO_POINT}
                    interface-ref:
                      config: {interface: lag1, subinterface: 0}
                    enable-bfd:
                      config: {enabled: true}
                    levels:
                      level:
                        - level-number: 2
                          timers:
                            config: {hello-interval: 3}
                          afi-safi:
                            af:
                              - {afi-name: IPV4, safi-name: UNICAST, config: {metric: 10}}
          - identifier: BGP
            name: bgp
            bgp:
              global:
                config: {as: 64500, router-id: 203.0.113.1}
                graceful-restart:
                  config: {enabled: true}
                afi-safis:
                  afi-safi:
                    - afi-safi-name: IPV4_UNICAST
                      config: {enabled: true}
                      use-multiple-paths:
                        ebgp:
                          config: {maximum-paths: 8}
                    - {afi-safi-name: L3VPN_IPV4_UNICAST, config: {enabled: true}}
              peer-groups:
                peer-group:
                  - peer-group-name: CORE
                    config: {peer-as: 64500, send-community-type: [STANDARD, EXTENDED]}
                    transport:
                      config: {local-address: 203.0.113.1}
                    route-reflector:
                      config: {route-reflector-client: true}
                    afi-safis:
                      afi-safi:
                        - afi-safi-name: IPV4_UNICAST
                          config: {enabled: true}
                          apply-policy:
                            config: {import-policy: [ALLOW], export-policy: [ALLOW]}
              neighbors:
                neighbor:
                  - {neighbor-address: 203.0.113.2, config: {peer-group: CORE}}
    - name: MGMT
      config: {type: L3VRF}
    - name: RED
      config: {type: L3VRF, route-distinguisher: "64500:1"}
      interfaces:
        interface:
          - {id: et3.100, config: {interface: et3, subinterface: 100}}
      inter-instance-policies:
        import-export-policy:
          config: {import-route-target: ["64500:1"], export-route-target: ["64500:1"]}
      protocols:
        protocol:
          - identifier: BGP
            name: bgp
            bgp:
              global:
                config: {as: 64500}
              neighbors:
                neighbor:
                  - neighbor-address: 198.51.100.5
                    config: {peer-as: 64501, auth-password: example}
                    timers:
                      config: {hold-time: 30, keepalive-interval: 10}
                    enable-bfd:
                      config: {enabled: true}
                    afi-safis:
                      afi-safi:
                        - afi-safi-name: IPV4_UNICAST
                          config: {enabled: true}
                          apply-policy:
                            config: {import-policy: [FROM-CUSTOMER], export-policy: [TO-CUSTOMER]}
                          ipv4-unicast:
                            prefix-limit:
                              config: {max-prefixes: 1000}

acl:
  acl-sets:
    acl-set:
      - name: EDGE
        type: ACL_IPV4
        acl-entries:
          acl-entry:
            - sequence-id: 10
              ipv4:
                config: {source-address: 198.51.100.5/32, protocol: IP_TCP}
              transport:
                config: {destination-port: 179, detail-mode: BUILTIN, builtin-detail: TCP_ESTABLISHED}
              actions:
                config: {forwarding-action: ACCEPT}
            - sequence-id: 20
              ipv4:
                config: {protocol: IP_ICMP}
                icmpv4:
                  config: {type: ECHO}
              actions:
                config: {forwarding-action: DROP, log-action: LOG_SYSLOG}
      - name: EDGE
        type: ACL_IPV6
        acl-entries:
          acl-entry:
            - sequence-id: 10
              ipv6:
                config: {source-address: "2001:db8::/32"}
              transport:
                config: {destination-port: 1024..65535}
              actions:
                config: {forwarding-action: ACCEPT}
      - name: SERVERS
        type: ACL_L2
        acl-entries:
          acl-entry:
            - sequence-id: 10
              l2:
                config: {source-mac: "02:00:00:00:00:01", ethertype: ETHERTYPE_ARP}
              actions:
                config: {forwarding-action: ACCEPT}
  interfaces:
    interface:
      - id: et3.100
        interface-ref:
          config: {interface: et3, subinterface: 100}
        ingress-acl-sets:
          ingress-acl-set:
            - {set-name: EDGE, type: ACL_IPV4}
            - {set-name: EDGE, type: ACL_IPV6}
      - id: et4
        egress-acl-sets:
          egress-acl-set:
            - {set-name: SERVERS, type: ACL_L2}

qos:
  queues:
    queue:
      - {name: voice, config: {queue-id: 5}}
      - {name: bulk, config: {queue-id: 0}}
  forwarding-groups:
    forwarding-group:
      - {name: voice, config: {output-queue: voice}}
      - {name: bulk, config: {output-queue: bulk}}
  classifiers:
    classifier:
      - name: by-dscp
        config: {type: IPV4}
        terms:
          term:
            - id: ef
              conditions:
                ipv4:
                  config: {dscp-set: [46]}
              actions:
                config: {target-group: voice}
                remark:
                  config: {set-dot1p: 5}
  queue-management-profiles:
    queue-management-profile:
      - name: ecn
        wred:
          uniform:
            config: {min-threshold: 80000, max-threshold: 160000, enable-ecn: true}
  scheduler-policies:
    scheduler-policy:
      - name: egress
        schedulers:
          scheduler:
            - sequence: 0
              config: {priority: STRICT, type: ONE_RATE_TWO_COLOR}
              inputs:
                input:
                  - {id: voice, config: {input-type: QUEUE, queue: voice}}
              one-rate-two-color:
                config: {cir-pct: 20}
            - sequence: 1
              inputs:
                input:
                  - {id: bulk, config: {input-type: QUEUE, queue: bulk, weight: 80}}
              output:
                config: {output-type: FWD_GROUP, output-fwd-group: bulk}
  interfaces:
    interface:
      - interface-id: et3
        interface-ref:
          config: {interface: et3}
        input:
          classifiers:
            classifier:
              - {type: IPV4, config: {name: by-dscp}}
        output:
          scheduler-policy:
            config: {name: egress}
          queues:
            queue:
              - {name: voice}
              - {name: bulk, config: {queue-management-profile: ecn}}
