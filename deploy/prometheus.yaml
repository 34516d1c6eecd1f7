# The Prometheus of docker-compose.yml.

global:
  scrape_interval: 10s

scrape_configs:
  - job_name: devices
    static_configs:
      - targets: ["gnmic:9804"]
  - job_name: collector
    static_configs:
      - targets: ["gnmic:7890"]
