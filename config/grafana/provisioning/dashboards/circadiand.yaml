apiVersion: 1
providers:
  - name: circadiand
    folder: circadiand
    type: file
    options:
      path: /etc/grafana/dashboards
