"""A clinic and its broker, set up on loopback by the product's own commands, and gateways enrolled at it.

When the tests run as root, Mosquitto changes to its own user as it does in a hospital. That user cannot enter pytest's
folders, so a `Hospital` has a temporary folder of its own.
"""

import json
import shutil
import signal
import tempfile
from pathlib import Path

import yaml

from circadiand.clinic.setup.enrolment import read_enrolment
from circadiand.config.clinic import ClinicSettings
from circadiand.config.load import load
from circadiand.config.settings import Mqtt
from circadiand.errors import DeliveryError
from circadiand.sinks.mqtt_client import session
from tests.support.clinic import Clinic, Webhook
from tests.support.daemon import Daemon, Process, circadiand
from tests.support.servers import Server, free_port


def succeed(*arguments):
    done = circadiand(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def edit(config, **keys):
    """Changes a YAML file. A mapping is merged into the section of its name."""
    document = yaml.safe_load(config.read_text())
    for key, value in keys.items():
        document[key] = document.get(key, {}) | value if isinstance(value, dict) else value
    config.write_text(yaml.safe_dump(document, sort_keys=False))


class GeneratedBroker(Server):
    executable = "mosquitto"

    def __init__(self, folder, config):
        super().__init__(folder)
        self.config = config

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def start(self):
        self.launch("-c", self.config)
        user = Path(f"/proc/{self.process.pid}/status").read_text().partition("Uid:")[2].split()[0]
        assert user != "0", "Mosquitto has stayed root, which would hide a file that its own user cannot read"


class GeneratedClinic(Clinic):
    def __init__(self, config):
        Process.__init__(self, config, "clinic")


class EnrolledGateway(Daemon):
    """It watches the folder `incoming`. Use it in a `with` block, which starts it."""

    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        Process.__init__(self, folder / "gateway.yaml", "run")
        self.incoming, self.state = folder / "incoming", folder / "state"

    def init(self, enrolment, *options, **keys):
        """Runs `init --from`, and then has the folder polled quickly and sets any other keys."""
        said = succeed("init", "--from", enrolment, "--config", self.config, *options)
        (watched,) = yaml.safe_load(self.config.read_text())["devices"]
        edit(self.config, devices=[watched | {"poll_seconds": 0.1, "settle_seconds": 0.5}], **keys)
        return said


class Hospital:
    """`init` writes the files and `start` runs the broker and the clinic. The `with` block ends and removes it all."""

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="circadiand-hospital-"))
        self.folder.chmod(0o755)
        self.config = self.folder / "clinic.yaml"
        self.broker = GeneratedBroker(self.folder / "broker-log", self.folder / "mosquitto.conf")
        self.clinic, self.webhook, self.desk_port = GeneratedClinic(self.config), Webhook(), free_port()
        self.state, self.broker_dir = self.folder / "clinic-state", self.folder / "broker"

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.stop()
        self.webhook.close()
        if failure:
            print(self.clinic.log)
        shutil.rmtree(self.folder)

    @property
    def options(self):
        """Those that keep `clinic init` to this hospital's own ports."""
        return ["--broker-port", self.broker.port, "--desk-port", self.desk_port, "--notify", self.webhook.url]

    @property
    def settings(self):
        return load(self.config, ClinicSettings)

    @property
    def accounts(self):
        clients = json.loads((self.broker_dir / "accounts.json").read_text())["clients"]
        return sorted(client["username"] for client in clients)

    def init(self, *options, **keys):
        """Any keys are then set in clinic.yaml."""
        said = succeed("clinic", "init", "--config", self.config, *self.options, *options)
        if keys:
            edit(self.config, **keys)
        return said

    def start(self):
        self.broker.start()
        self.clinic.start()

    def stop(self):
        if self.clinic.process:
            self.clinic.stop(signal.SIGKILL)
        self.broker.stop()

    def enrol(self, patient, *options, timezone="UTC"):
        """Returns the file for the home. Simulated recordings lie in the past, and so need `--since`."""
        file = self.folder / f"{patient}.enrolment"
        self.clinic.do("enrol", patient, "--timezone", timezone, "--output", file, "--force", *options)
        return file

    def gateway(self, enrolment, folder, *options, **keys):
        gateway = EnrolledGateway(folder)
        gateway.init(enrolment, *options, **keys)
        return gateway


def login_in(enrolment_file, folder):
    """The settings with which the gateway of that file would reach the broker."""
    found, ca_file = read_enrolment(enrolment_file), folder / "trusted.pem"
    ca_file.write_text(found.ca)
    return Mqtt(host=found.host, port=found.port, username=found.patient, password=found.password, ca_file=ca_file)


async def is_admitted(login):
    try:
        async with session(login, "any"):
            return True
    except DeliveryError as error:
        if "Not authorized" not in str(error):
            raise
        return False
