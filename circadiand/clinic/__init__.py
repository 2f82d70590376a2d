"""The care team's end: a daemon that stores the alerts of any number of gateways, and sees that they reach a person.

`service` runs its tasks. An alert passes through these modules:

- `link` receives it from the MQTT broker, and `intake` checks it.
- `dispatcher` takes it in. It also raises the clinic's own alerts, such as that a gateway has gone silent.
- `paging` decides whether to notify people, and when to remind them. A notification is called a push.
- `pushes` addresses each push and sends it, in the words that `notices` gives it.

`watch` says whether that path works, and `metrics` gives Prometheus its figures.

A nurse answers on the pages in `web`, whose figures come from what gateways send to `results`. `answers` and `actions`
do the work of those pages and of the staff's commands, and `life` that of pauses, discharge and erasure. `reconcile`
repairs disagreements with a gateway, and `share` says which patients belong to this process.

`store` is the database, with its tables in `alerts`, `patients`, `commands`, `pauses`, `accounts` and `audit`.

`setup` makes a new clinic and enrols patients, `broker` manages Mosquitto's accounts, and `upkeep` checks, backs up and
restores it all.
"""
