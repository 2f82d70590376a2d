# The least that runs. Results stay in the store, and alerts reach only the log.
patient:
  id: p017
  timezone: Europe/Paris
state_dir: /var/lib/circadiand
devices:
  - driver: folder
    path: /srv/incoming
