# A fleet, a collector and a dashboard at http://127.0.0.1:3000. See docs/containers.md.

services:
  fleet:
    image: gnmid
    build:
      context: .
      dockerfile: deploy/Dockerfile
    pull_policy: build
    environment:
      GNMID_DEVICES: "${DEVICES:-100}"
      GNMID_INTERFACES: "8"
      GNMID_SCENARIO: /etc/gnmid/scenario.yaml
      GNMID_ALLOW_FAULTS: "true"
      GNMID_NO_AUTH: "true"
    volumes:
      - ./deploy/lab-scenario.yaml:/etc/gnmid/scenario.yaml:ro,z
    ports:
      - 127.0.0.1:9339:9339
    read_only: true
    cap_drop: [ALL]

  gnmic:
    # Built from upstream's source, unless GNMIC_IMAGE names an image that can be pulled.
    image: ${GNMIC_IMAGE:-gnmic:0.45.0}
    build: https://github.com/openconfig/gnmic.git#v0.45.0
    command: [--config, /etc/gnmic.yaml, subscribe]
    volumes:
      - ./deploy/gnmic.yaml:/etc/gnmic.yaml:ro,z
    ports:
      - 127.0.0.1:9804:9804
    depends_on:
      fleet:
        condition: service_healthy

  prometheus:
    image: prom/prometheus:v2.53.0
    volumes:
      - ./deploy/prometheus.yaml:/etc/prometheus/prometheus.yml:ro,z
    ports:
      - 127.0.0.1:9090:9090

  grafana:
    image: grafana/grafana:11.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro,z
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro,z
    ports:
      - 127.0.0.1:3000:3000
