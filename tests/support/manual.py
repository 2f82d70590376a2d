"""Runs the commands that the manual prints, on a machine that is a temporary folder.

Paths under /etc and /var move into that folder, and the manual's example hosts become loopback. The installer and
`systemctl` are stood in for: the first makes its folders, and the second starts the same processes as the units.
"""

import os
import re
import shlex
import signal
import subprocess
from contextlib import ExitStack
from pathlib import Path

from circadiand.clinic.setup import places
from tests.support.hospital import EnrolledGateway, GeneratedClinic
from tests.support.recordings import ROOT
from tests.support.servers import PASSWORD, free_port

CLINIC_USER = 65534 if os.getuid() == 0 else os.getuid()  # stands for circadiand-clinic


def blocks(page, heading):
    """The shell blocks under a heading, each as a list of commands."""
    section = re.search(rf"^#+ {heading}\n(.*?)(?=^#+ |\Z)", (ROOT / "docs" / page).read_text(), re.M | re.S)[1]
    return [block.replace("\\\n", "").splitlines() for block in re.findall(r"```sh\n(.*?)```", section, re.S)]


class Machine(ExitStack):
    def __init__(self, hospital, command, monkeypatch):
        super().__init__()
        self.hospital, self._command, self.root = hospital, command, hospital.folder
        for name in ("SYSTEM_CONFIGS", "SYSTEM_STATE_DIR", "SYSTEM_BROKER_DIR", "SYSTEM_BROKER_CONFIG"):
            monkeypatch.setattr(places, name, self.path(getattr(places, name)))
        self.gateway, self.local_port = EnrolledGateway(self.path("/etc/circadiand")), free_port()
        self.install()
        hospital.config = self.path("/etc/circadiand-clinic/clinic.yaml")
        hospital.clinic, hospital.broker.config = (
            GeneratedClinic(hospital.config),
            self.path("/etc/mosquitto/main.conf"),
        )
        Path("secret").write_text(PASSWORD)

    def path(self, name):
        return self.root / str(name).lstrip("/")

    def install(self):
        """As scripts/install and Debian's package of Mosquitto leave a machine."""
        for name in ("etc/mosquitto/conf.d", "etc/mosquitto/certs", "var/lib/mosquitto", "var/backups"):
            self.path(name).mkdir(parents=True, exist_ok=True)
        self.path("/var/lib/mosquitto").chmod(0o777)
        self.path("/etc/mosquitto/main.conf").write_text(
            f"persistence true\npersistence_location {self.path('/var/lib/mosquitto')}/\n"
            f"include_dir {self.path('/etc/mosquitto/conf.d')}\n"
        )
        for name in ("etc/circadiand-clinic", "var/lib/circadiand-clinic"):
            self.path(name).mkdir(mode=0o700, exist_ok=True)
            os.chown(self.path(name), CLINIC_USER, -1)

    def run(self, lines):
        return "".join(self._run(line) or "" for line in lines)

    def _run(self, line):
        line = re.sub(r" (?=/(etc|var)/)", f" {self.root}", re.sub(r"^sudo (-u \S+ )?", "", line))
        line = re.sub(
            r"rhythm\.hospital\.example|0\.0\.0\.0",
            "127.0.0.1",
            re.sub(r"mailtos:[^']*", self.hospital.webhook.url, line),
        )
        match shlex.split(line, comments=True):
            case ["scripts/install", "--clinic"]:
                return self.install()
            case ["systemctl", verb, *units]:
                return self._systemctl(verb, [unit for unit in units if unit != "--now"])
            case ["circadiand", *arguments]:
                return self._circadiand(arguments)
            case ["sudoedit", config]:  # the password and the URL, as the manual asks, and the ports and the folder
                return self._move(Path(config), {"change-me": PASSWORD, "  # port: 8883": f"  port: {self.local_port}"})
            case ["install" | "chown" | "mosquitto_passwd", *_] as words:
                return self._tool(words)
        raise AssertionError(f"the test does not know how to run {line}")

    def _circadiand(self, arguments):
        if arguments[:2] == ["clinic", "init"]:
            arguments += self.hospital.options[:4]
        if arguments[:3] == ["clinic", "user", "add"]:
            arguments += ["--password-file", "secret"]  # there is no terminal to type it at
        done = self._command(*arguments)
        assert done.code == 0, done.out + done.err
        return done.out

    def _systemctl(self, verb, units):
        services = {"mosquitto": self.hospital.broker, "circadiand-clinic": self.hospital.clinic}
        for service in (services.get(unit, self.gateway) for unit in units):
            if verb == "reload":
                service.process.send_signal(signal.SIGHUP)
            elif service is self.gateway:
                self.enter_context(service)
            else:
                if service.process and verb != "enable":
                    service.stop()
                if verb != "stop":
                    service.start()

    def _tool(self, words):
        users = {"circadiand-clinic": CLINIC_USER, "mosquitto": "mosquitto" if os.getuid() == 0 else CLINIC_USER}
        words = [ROOT / word if word.startswith("config/") else str(users.get(word, word)) for word in words]
        typed = f"{PASSWORD}\n" * 2
        subprocess.run(words, input=typed, text=True, check=True, capture_output=True, start_new_session=True)
        if ROOT / "config/mosquitto/circadiand.conf" in words:
            ports = {
                "listener 8883": f"listener {self.hospital.broker.port} 127.0.0.1",
                "listener 1883": f"listener {self.local_port}",
            }
            self._move(places.SYSTEM_BROKER_CONFIG, ports)

    def _move(self, file, changes):
        text = re.sub(r" (?=/(etc|var)/)", f" {self.root}", file.read_text())
        others = {"json://127.0.0.1:8080/alerts": self.hospital.webhook.url, "port: 8470": f"port: {free_port()}"}
        everything = changes | others
        file.write_text(re.sub("|".join(map(re.escape, everything)), lambda found: everything[found[0]], text))
