"""What an alert and a status cost the clinic, and how long 500 alerts take by e-mail: python -m benchmarks.clinic

The clinic, Mosquitto, the webhook and the mail server, which demands STARTTLS, are real and on loopback. The alerts are
simulated, and each is pushed singly. It exits with 1 if the mail takes over a minute, or any is lost or doubled.
"""

import logging
import os
import ssl
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from circadiand.engine.outputs import alert_message
from tests.soak.fleet.backlog import alert_of
from tests.support.clinic import Client, Clinic, ShippedBroker, Webhook
from tests.support.mail import MailServer, self_signed
from tests.support.recordings import UTC
from tests.support.servers import wait_until

PATIENTS = [f"sim{number:04}" for number in range(500)]
_HOMES = "simulated.homes"  # one user, who publishes for all of them
_ROUNDS = 5
_MAIL_TARGET_SECONDS = 60


def _raise_alerts(homes: Client, number: int) -> None:
    for patient in PATIENTS:
        homes.start_publishing(f"circadiand/{patient}/alerts", alert_message(alert_of(patient, number), patient, UTC))


def _send_statuses(homes: Client, open_alerts: int) -> None:
    for patient in PATIENTS:
        raised = [alert_message(alert_of(patient, number), patient, UTC) for number in range(open_alerts)]
        stages = {alert["id"]: "delivered" for alert in raised}
        status = {"type": "status", "patient": patient, "state": "online", "plan_commands": 0, "ri": 0.58}
        status |= {"open_alerts": list(stages), "alert_stages": stages, "raised_alerts": raised}
        homes.start_publishing(f"circadiand/{patient}/status", status)


def _cpu_milliseconds(clinic: Clinic, start: Callable[[], None], is_done: Callable[[], bool] = lambda: True) -> float:
    """For each patient, until the clinic is at rest again."""
    before = last = clinic.cpu_seconds()
    start()
    wait_until(is_done, "the pushes", 900)
    while True:
        time.sleep(0.5)
        if (now := clinic.cpu_seconds()) - last < 0.025:
            return (now - before) * 1000 / len(PATIENTS)
        last = now


def _by_webhook(folder: Path, broker: ShippedBroker, homes: Client) -> None:
    with closing(Webhook()) as webhook, Clinic(folder, broker, webhook) as clinic:
        alerts, statuses = [], []
        for number in range(_ROUNDS):
            webhook.pushes.clear()
            alerts.append(
                _cpu_milliseconds(
                    clinic, lambda n=number: _raise_alerts(homes, n), lambda: len(webhook.pushes) == len(PATIENTS)
                )
            )
            if number == 0:
                statuses = [_cpu_milliseconds(clinic, lambda: _send_statuses(homes, 1)) for _ in range(_ROUNDS)]
    print(f"An alert, with its push to a webhook and its receipt: {median(alerts):.2f} ms of CPU")
    print(f"A status that lists one open alert: {median(statuses):.2f} ms of CPU")


def _by_mail(folder: Path, broker: ShippedBroker, homes: Client) -> bool:
    certificate, key = self_signed(folder)
    # Apprise reads the system's authorities for each message, which is most of the cost, so they are kept.
    system = ssl.get_default_verify_paths().cafile
    (trusted := folder / "trusted.pem").write_text(
        certificate.read_text() + (Path(system).read_text() if system else "")
    )
    os.environ["SSL_CERT_FILE"] = str(trusted)
    with closing(MailServer((certificate, key))) as mail, closing(Webhook()) as unused:
        with Clinic(folder, broker, unused, notify=[mail.url("ward")]) as clinic:
            began = time.monotonic()
            cpu = _cpu_milliseconds(
                clinic, lambda: _raise_alerts(homes, 0), lambda: len(mail.arrivals) >= len(PATIENTS)
            )
        seconds, subjects = mail.arrivals[-1][2] - began, mail.subjects("ward")
    print(f"By e-mail: {len(subjects)} messages, {len(set(subjects))} different, in {seconds:.1f} s", end="")
    print(f", at {cpu:.1f} ms of CPU each")
    return seconds <= _MAIL_TARGET_SECONDS and len(subjects) == len(set(subjects)) == len(PATIENTS)


def main() -> int:
    logging.getLogger("mail.log").setLevel(logging.ERROR)
    print(f"{len(PATIENTS)} simulated patients at once. CPU is the clinic's, as the median of {_ROUNDS} rounds.")
    with TemporaryDirectory() as name, ShippedBroker(Path(name, "broker"), [_HOMES]) as broker:
        broker.set_acl(adding=f"user {_HOMES}\ntopic write circadiand/#\n")
        broker.start()
        homes = broker.client(_HOMES)
        for folder in ("webhook", "mail"):
            Path(name, folder).mkdir()
        _by_webhook(Path(name, "webhook"), broker, homes)
        return int(not _by_mail(Path(name, "mail"), broker, homes))


if __name__ == "__main__":
    sys.exit(main())
