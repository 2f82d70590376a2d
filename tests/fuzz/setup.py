"""The enrolment file that a gateway reads, and the backup that a clinic unpacks."""

import io
import tempfile
import zipfile
from datetime import date
from pathlib import Path

from circadiand.clinic.setup.enrolment import Enrolment, read_enrolment
from circadiand.clinic.upkeep import archive
from tests.fuzz.scratch import PATIENT, ZONE, Scratch

# Its key was thrown away. It is written out so that every run has the same seeds.
_CA = """-----BEGIN CERTIFICATE-----
MIIBmTCCAT+gAwIBAgIUFsKQxtmtohJZLMVK/MDZAUSXicIwCgYIKoZIzj0EAwIw
KDEmMCQGA1UEAwwdY2lyY2FkaWFuZCBjbGluaWMgQ0EgZGYyOTk3NWYwIBcNMjYx
MjE5MDc1NDA5WhgPMjA1NjEyMTMwNzU0MDlaMCgxJjAkBgNVBAMMHWNpcmNhZGlh
bmQgY2xpbmljIENBIGRmMjk5NzVmMFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAE
io+AVx7xkgh0wtqbYD4O2+pUzFeZfMfUGVlYv7BvTtJf8/jNkkZTo/Cazm+VTYml
lkmaoDptx05rLNvy/znOc6NFMEMwEgYDVR0TAQH/BAgwBgEB/wIBADAOBgNVHQ8B
Af8EBAMCAQYwHQYDVR0OBBYEFEmmqi67yALBbj4+A2qTP4gjQXuRMAoGCCqGSM49
BAMCA0gAMEUCIQDCr0DU7RGguckNv1+BZMPeh9ZKZKdRVWH5T9SE6jv2hwIgEA45
Sw+wmjn6+z7td0IDjDTtFtXExiLPrIBPyvCksmE=
-----END CERTIFICATE-----
"""
SIMULATED = Enrolment(
    patient=PATIENT,
    timezone=ZONE,
    since=date(2026, 3, 1),
    host="unused.invalid",
    port=1,
    tls=True,
    password="x",
    ca=_CA,
)
ENROLMENTS = [
    SIMULATED.text().encode(),
    SIMULATED.model_copy(update={"ca": None, "tls": False, "password": "#a: 'é"}).text().encode("utf-16"),
]


def _zipped(method: int) -> bytes:
    members = {
        archive.MANIFEST: '{"format": 1, "made": "2026-03-01T12:00:00+00:00"}',
        **dict.fromkeys((archive.CONFIG, *archive.STORES, "config/ca.pem"), "simulated"),
    }
    with zipfile.ZipFile(data := io.BytesIO(), "w") as backup:
        for name, text in members.items():
            backup.writestr(zipfile.ZipInfo(name), text, method)
    return data.getvalue()


BACKUPS = [_zipped(zipfile.ZIP_STORED), _zipped(zipfile.ZIP_DEFLATED)]


def enrolment(data: bytes, scratch: Scratch) -> None:
    found = read_enrolment(scratch.file(data))
    assert read_enrolment(scratch.file(found.text().encode())) == found


def backup(data: bytes, scratch: Scratch) -> None:
    with tempfile.TemporaryDirectory(dir=scratch.folder) as folder:
        _, members = archive.unpack(scratch.file(data), Path(folder))
        assert set(members.values()) == set(Path(folder).iterdir())
        assert not [name for name in members if ".." in name.split("/") or name.count("/") > 1]
