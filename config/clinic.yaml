# The care team's end. Keys that are commented out show their default or an example. See docs/clinic.md.

state_dir: /var/lib/circadiand-clinic
timezone: Europe/Paris      # for the times in pushes and lists

mqtt:                       # the same keys as a gateway's, less require_receipt and heartbeat_seconds
  host: 127.0.0.1
  # port: 8883
  # tls: true
  # ca_file: /etc/mosquitto/certs/ca.pem
  # username: care.team
  # password: {file: /etc/circadiand-clinic/mqtt-password}

# Apprise URLs. Every one gets every alert. Each may be written as {file: PATH} or {env: NAME}.
notify:
  - json://127.0.0.1:8080/alerts
  # - mailtos://user:password@mail.hospital.example?to=nurses@hospital.example
  # - ntfys://token@ntfy.hospital.example/ward?auth=token

# escalate_to:              # the second contact
#   - {file: /etc/circadiand-clinic/on-call-sms-url}
# escalate_minutes: 60      # unacknowledged for this long
# remind_minutes: 240
# silent_minutes: 120       # before gateway_silent

# patients: [p017]          # expected even if never heard; others are added when they are

# To share the patients among several clinic processes; see docs/scaling.md.
# listed_only: false        # true: take those under patients and no others
# owned_elsewhere: [p018]   # leave these to other processes
