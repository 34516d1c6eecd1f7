apiVersion: 1

providers:
  - name: gnmid
    type: file
    options:
      path: /etc/grafana/dashboards
