"""Where a clinic's files go, and who owns them.

The clinic and the broker run as two users, and neither may read the other's secrets. So the broker's key and accounts
have a folder of their own, which `sudo` gives to Mosquitto's user. Every other file goes to the owner of its folder.
"""

import os
import pwd
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, Self

from circadiand.clinic.broker import mosquitto
from circadiand.errors import ConfigError
from circadiand.store.files import new_file

# These lie beside the clinic's configuration.
CA, CA_KEY, DESK_CERTIFICATE, DESK_KEY = "ca.pem", "ca.key", "desk.pem", "desk.key"
CLINIC_PASSWORD, ADMIN_PASSWORD = "care-team.password", "broker-admin.password"

SYSTEM_CONFIGS = Path("/etc")
SYSTEM_STATE_DIR = Path("/var/lib/circadiand-clinic")  # the one that the systemd unit may write to
SYSTEM_BROKER_DIR = Path("/var/lib/mosquitto/circadiand")
SYSTEM_BROKER_CONFIG = Path("/etc/mosquitto/conf.d/circadiand.conf")

# A folder that holds anything else is not given to Mosquitto's user, as it may be one such as /srv.
_BROKERS = re.compile(r"(accounts|broker)\..*|\.circadiand-.*|lost\+found")

Owner = tuple[int, int]  # a user's id and a group's


class Places(NamedTuple):
    config: Path
    state_dir: Path
    broker_dir: Path
    broker_config: Path  # outside `broker_dir`, or the broker could rewrite it to stay root

    @classmethod
    def around(cls, config: Path, state_dir: Path | None, broker_dir: Path | None, broker_config: Path | None) -> Self:
        """By default, the system's places for a configuration under /etc, and otherwise all in its folder."""
        folder = _whole(config).parent
        defaults = folder / "clinic-state", folder / "broker", folder / "mosquitto.conf"
        if folder.is_relative_to(SYSTEM_CONFIGS):
            defaults = SYSTEM_STATE_DIR, SYSTEM_BROKER_DIR, SYSTEM_BROKER_CONFIG
        given = (state_dir, broker_dir, broker_config)
        places = cls(_whole(config), *(_whole(path or usual) for path, usual in zip(given, defaults, strict=True)))
        for other in (places.config, places.state_dir, places.broker_config):
            if other.is_relative_to(places.broker_dir):
                raise ConfigError(f"{other} would lie in the broker's folder; give --broker-dir a folder of its own")
        return places

    @property
    def folder(self) -> Path:
        return self.config.parent

    def make_clinic_folders(self) -> None:
        with _making():
            _make_passable(self.folder)
            if not self.state_dir.exists():
                _make_passable(self.state_dir.parent)
                self.state_dir.mkdir(mode=0o700)
                _give(self.state_dir, owner_of(self.folder))

    def make_broker_folders(self) -> None:
        with _making():
            _make_passable(self.broker_config.parent)
            _make_passable(self.broker_dir)
            if others := {path.name for path in self.broker_dir.iterdir() if not _BROKERS.fullmatch(path.name)}:
                raise ConfigError(f"{self.broker_dir} holds {min(others)}; give the broker a folder of its own")
            _give(self.broker_dir, broker_user())

    def obstacles(self) -> list[str]:
        """What would keep Mosquitto from starting, in sentences that end with the remedy."""
        if not mosquitto.plugin_path().exists() or (os.geteuid() == 0 and not broker_user()):
            return ["Mosquitto is not installed. Install it, and then run `circadiand clinic renew`."]
        if os.geteuid() != 0 or not (user := broker_user()):
            return []
        return [
            f"The user {mosquitto.USER} cannot enter {folder}, so the broker cannot start. Run `chmod o+x {folder}`."
            for folder in self.broker_dir.resolve().parents
            if not _may_enter(user, folder)
        ]


def write_file(path: Path, data: bytes, *, replace: bool = False, public: bool = False) -> None:
    """Only the owner of the file's folder can read it, unless it is `public`."""
    with new_file(path, force=replace) as draft, draft.open("wb") as file:
        file.write(data)
        if public:
            os.fchmod(file.fileno(), 0o644)
        if os.geteuid() == 0:
            os.fchown(file.fileno(), *owner_of(path.parent))


def hand_over(folder: Path) -> None:
    """Give the files in a folder to its owner. Those made under sudo would otherwise be closed to a daemon."""
    with suppress(OSError):
        owner = owner_of(folder)
        for path in folder.iterdir():
            if path.lstat().st_uid != owner[0] and path.lstat().st_nlink == 1:
                _give(path, owner)


def owner_of(path: Path) -> Owner:
    found = path.stat()
    return found.st_uid, found.st_gid


def broker_user() -> Owner | None:
    try:
        user = pwd.getpwnam(mosquitto.USER)
    except KeyError:
        return None
    return user.pw_uid, user.pw_gid


@contextmanager
def _making() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ConfigError(f"{error.filename} cannot be made: {error.strerror}; use sudo, or another place") from None


def _give(path: Path, owner: Owner | None) -> None:
    if owner and os.geteuid() == 0:
        os.chown(path, *owner, follow_symlinks=False)


def _make_passable(folder: Path) -> None:
    """Make the folder and those above it, so that Mosquitto's user can pass through whatever the umask is."""
    if not folder.is_dir():
        _make_passable(folder.parent)
        folder.mkdir()
        folder.chmod(0o755)


def _may_enter(user: Owner, folder: Path) -> bool:
    found = folder.stat()
    bit = stat.S_IXUSR if found.st_uid == user[0] else stat.S_IXGRP if found.st_gid == user[1] else stat.S_IXOTH
    return bool(found.st_mode & bit)


def _whole(path: Path) -> Path:
    if not str(path).isprintable():  # a line break would add a setting to Mosquitto's configuration
        raise ConfigError(f"the path {str(path)!r} holds a control character; choose another")
    return Path(os.path.abspath(path))  # noqa: PTH100 - unlike `absolute` it drops .., and it keeps links
