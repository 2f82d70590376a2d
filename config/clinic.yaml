# The care team's end, for a broker that is kept by hand; `circadiand clinic init` writes a simpler start.
# Keys that are commented out show their default or an example. See docs/clinic.md.

state_dir: /var/lib/circadiand-clinic
timezone: Europe/Paris      # for the times in pushes and lists

mqtt:                       # the same keys as a gateway's, for the connection only
  host: 127.0.0.1           # config/mosquitto has a listener there for the clinic, on port 1883 and without TLS
  username: care.team
  password: change-me       # or {file: /etc/circadiand-clinic/care-team.password}
  # port: 8883
  # tls: true
  # ca_file: /etc/circadiand-clinic/ca.pem

# broker:                   # what `clinic enrol` tells each home; see docs/broker.md
#   hosts: [rhythm.hospital.example]
#   port: 8883
#   ca_file: /etc/circadiand-clinic/ca.pem

# Apprise URLs. Every one gets every alert that no route takes. Each may be written as {file: PATH} or {env: NAME}.
notify:
  - json://127.0.0.1:8080/alerts
  # - mailtos://user:password@mail.hospital.example?to=nurses@hospital.example
  # - ntfys://token@ntfy.hospital.example/ward?auth=token

web:                        # the desk; see docs/desk.md
  host: 127.0.0.1
  port: 8470
  # url: https://rhythm.hospital.example   # what pushes link to
  # cert_file: /etc/circadiand-clinic/desk.pem
  # key_file: /etc/circadiand-clinic/desk.key
  # sign_in_hours: 12
  # proxy:
  #   addresses: [127.0.0.1]
  #   user_header: X-Forwarded-User
# push_acknowledgements: true

# escalate_to:              # the second contact
#   - {file: /etc/circadiand-clinic/on-call-sms-url}
# escalate_minutes: 60      # unacknowledged for this long
# remind_minutes: 240
# silent_minutes: 120       # before gateway_silent

# Who is told, and when; see docs/routing.md. The first route that fits an alert takes it.
# routes:
#   - name: equipment
#     severity: technical   # urgent, soon or technical
#     escalate_to: []       # never escalated
#   - name: north-by-day
#     wards: [north]
#     days: [mon, tue, wed, thu, fri]
#     hours: 08:00-18:00
#     notify: [{file: /etc/circadiand-clinic/north-url}]
quiet_hours: 22:00-07:00    # what can wait is held for one digest at the end
# quiet_for: [technical]    # add soon to hold those health alerts too; urgent ones are never held
storm_size: 10              # this many technical alerts at once are one message
# storm_minutes: 5          # the lull that a technical alert waits for, in case more follow
# link_only: false          # true: pushes hold only a link and an urgency

# dead_mans_switch: {file: /etc/circadiand-clinic/ping-url}   # see docs/monitoring.md

# results_days: 200         # how many days of each patient's epochs and hours are kept; see docs/results.md
# influxdb:                 # where all that gateways send is written; the same keys as a gateway's
#   url: http://127.0.0.1:8086
#   username: clinic
#   password: {file: /etc/circadiand-clinic/influxdb-password}

# patients: [p017]          # expected even if never heard; others are added when they are

# To share the patients among several clinic processes; see docs/scaling.md.
# listed_only: false        # true: take those under patients and no others
# owned_elsewhere: [p018]   # leave these to other processes
