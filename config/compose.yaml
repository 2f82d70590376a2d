# The clinic's servers. THIS FILE HAS NOT BEEN RUN; only its syntax is checked. See docs/grafana.md.
#
# Beside it go .env, with the four passwords named below, and secrets/, with broker.pem, broker.key and
# Mosquitto's passwords file. `circadiand clinic` runs on the host, under its systemd unit.
name: circadiand

services:
  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    ports: ["${LISTEN_ADDRESS:-127.0.0.1}:8883:8883"]
    volumes:
      - ./mosquitto/circadiand.conf:/mosquitto/config/mosquitto.conf:ro
      - ./mosquitto/acl:/etc/mosquitto/acl:ro
      - ./secrets/passwords:/etc/mosquitto/passwords:ro
      - ./secrets/broker.pem:/etc/mosquitto/certs/broker.pem:ro
      - ./secrets/broker.key:/etc/mosquitto/certs/broker.key:ro

  # Version 1, since Grafana's queries are InfluxQL and corrections need DELETE.
  influxdb:
    image: influxdb:1.8
    restart: unless-stopped
    ports: ["127.0.0.1:8086:8086"] # in the clear; gateways come through a TLS proxy or a VPN
    environment:
      INFLUXDB_DB: circadiand
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?set it in .env}
      INFLUXDB_WRITE_USER: gateway
      INFLUXDB_WRITE_USER_PASSWORD: ${INFLUXDB_WRITE_USER_PASSWORD:?set it in .env}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_READ_USER_PASSWORD:?set it in .env}
    volumes: ["influxdb:/var/lib/influxdb"]

  grafana:
    image: grafana/grafana:12.3.0
    restart: unless-stopped
    depends_on: [influxdb]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/ward.json
      INFLUXDB_URL: http://influxdb:8086
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_READ_USER_PASSWORD:?set it in .env}
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  influxdb:
  grafana:
