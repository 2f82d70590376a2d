"""Words Mosquitto's configuration for the clinic's broker, and tells whether that broker is running here."""

import errno
import socket
import sysconfig
from ipaddress import IPv4Address, IPv6Address
from pathlib import Path

from circadiand.clinic.broker import accounts
from circadiand.config.clinic import Broker

USER = "mosquitto"  # to which Mosquitto changes when root starts it, before it reads any key or account
CERTIFICATE, KEY = "broker.pem", "broker.key"
_PLUGIN = "mosquitto_dynamic_security.so"
_LOOPBACK = IPv4Address("127.0.0.1")

_SETTINGS = """\
# Written by `circadiand clinic init`, and written anew from the clinic's configuration by `renew` and `restore`.

allow_anonymous false
plugin {plugin}
plugin_opt_config_file {accounts}

# A user's name is a patient's id, so connections are not logged and nothing is kept on disk. Gateways keep their
# alerts until the clinic has them, and send their statuses again when they reconnect.
persistence false
connection_messages false
log_type error
log_type warning

# config/mosquitto/circadiand.conf explains these limits.
max_packet_size 131072
max_queued_messages 40000
max_queued_bytes 67108864
max_inflight_messages 200
set_tcp_nodelay true
"""
_LISTENER = """
listener {port} {address}
certfile {certificate}
keyfile {key}
tls_version tlsv1.2
use_username_as_clientid true
"""


def plugin_path() -> Path:
    """Where the plugin is or, if Mosquitto is not installed yet, where Debian will put it."""
    folders = (f"/usr/lib/{sysconfig.get_config_var('MULTIARCH')}", "/usr/lib", "/usr/lib64", "/usr/local/lib")
    paths = [Path(folder, _PLUGIN) for folder in folders]
    return next((path for path in paths if path.exists()), paths[0])


def configuration(broker: Broker, folder: Path) -> str:
    """It works both alone and in Debian's conf.d, where it overrides the package's `persistence true`."""
    files = {"certificate": folder / CERTIFICATE, "key": folder / KEY}
    listeners = (_LISTENER.format(port=broker.port, address=address, **files) for address in _addresses(broker))
    return _SETTINGS.format(plugin=plugin_path(), accounts=folder / accounts.FILE_NAME) + "".join(listeners)


def is_running(broker: Broker) -> bool:
    """Whether the broker's port is taken on this machine."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # or connections that have just closed would count
        try:
            probe.bind((str(_LOOPBACK), broker.port))
        except OSError as error:
            return error.errno == errno.EADDRINUSE
    return False


def _addresses(broker: Broker) -> list[IPv4Address | IPv6Address]:
    """The addresses asked for, and 127.0.0.1 for the clinic. Mosquitto cannot listen on both 0.0.0.0 and another."""
    wanted = list(dict.fromkeys([*broker.listen, _LOOPBACK]))
    everywhere = {address.version for address in wanted if address.is_unspecified}
    return [address for address in wanted if address.is_unspecified or address.version not in everywhere]
