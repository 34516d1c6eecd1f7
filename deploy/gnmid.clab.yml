# A containerlab topology: one switch, and a fleet behind one address. See docs/containers.md.

name: gnmid

topology:
  defaults:
    kind: linux
    image: gnmid:latest
    image-pull-policy: Never
    env:
      GNMID_NO_AUTH: "true"
  nodes:
    switch: {}
    fleet:
      env:
        GNMID_DEVICES: "100"
