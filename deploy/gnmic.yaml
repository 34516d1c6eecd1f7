# The collector of docker-compose.yml.

log: true
skip-verify: true
encoding: proto
retry: 2s

targets:
  fleet:
    address: fleet:9339

# The target `*` is every device. Each notification names its own, which becomes the label `target`.
subscriptions:
  counters:
    target: "*"
    paths:
      - /interfaces/interface/state/counters
    stream-mode: sample
    sample-interval: 10s
  links:
    target: "*"
    paths:
      - /interfaces/interface/state/oper-status
    stream-mode: on-change
    # The output forgets what it has not heard for a minute.
    heartbeat-interval: 30s

outputs:
  prometheus:
    type: prometheus
    listen: :9804
    # Rates are then worked out from the times of the samples, not of the scrapes.
    export-timestamps: true
    event-processors: [status-as-number]

processors:
  # Prometheus takes numbers only: UP is 1, and any other status 0.
  status-as-number:
    event-strings:
      value-names: [oper-status$]
      transforms:
        - replace: {apply-on: value, old: "^UP$", new: "1"}
        - replace: {apply-on: value, old: "^[A-Z_]+$", new: "0"}

# gnmic's own metrics, which count the streams that fail.
api-server:
  address: :7890
  enable-metrics: true
