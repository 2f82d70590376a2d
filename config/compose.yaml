# The clinic's servers. THIS FILE HAS NOT BEEN RUN; only its syntax and its check of passwords are tested.
# See docs/grafana.md.
#
# Beside it goes .env, with the four passwords named below. `circadiand clinic` runs on the host, under systemd.
name: circadiand

services:
  # Only for a broker that is kept by hand, with broker.pem, broker.key and Mosquitto's passwords file in secrets/.
  # `circadiand clinic init` sets up the host's own Mosquitto instead.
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
    image: influxdb:1.12
    restart: unless-stopped
    ports: ["127.0.0.1:8086:8086"] # for the clinic alone; homes send it their results, and hold no login here
    # The image's set-up script pastes each password into a command line and a query. If it fails there, it leaves a
    # database without users, and does not try again.
    entrypoint:
      - sh
      - -c
      - |
        case "$$INFLUXDB_ADMIN_PASSWORD$$INFLUXDB_USER_PASSWORD$$INFLUXDB_READ_USER_PASSWORD" in *[!A-Za-z0-9]*)
          echo "InfluxDB's passwords in .env may hold only letters and digits" >&2; exit 2 ;;
        esac
        exec /entrypoint.sh influxd
    environment:
      INFLUXDB_DB: circadiand
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_REPORTING_DISABLED: "true"
      # Queries name patients, and both logs would quote them.
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_DATA_QUERY_LOG_ENABLED: "false"
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?set it in .env}
      INFLUXDB_USER: clinic
      INFLUXDB_USER_PASSWORD: ${INFLUXDB_WRITE_USER_PASSWORD:?set it in .env}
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
      # Each of these would show a patient's data without a sign-in, the second on a public server.
      GF_SNAPSHOTS_ENABLED: "false"
      GF_SNAPSHOTS_EXTERNAL_ENABLED: "false"
      GF_PUBLIC_DASHBOARDS_ENABLED: "false"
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
