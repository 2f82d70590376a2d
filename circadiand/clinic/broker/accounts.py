"""The broker's accounts and their rights, in the JSON of Mosquitto's dynamic security plugin.

Each account has one role, of the same name, since the plugin of Mosquitto 2.0 cannot put a user's name in a topic. A
gateway's account is named by its patient's id. The other two names hold a dot, which no patient's id can.
"""

import base64
import hashlib
import json
import secrets
from collections.abc import Iterable
from typing import Any

from circadiand.messages import Channel, topic

FILE_NAME = "accounts.json"
CLINIC = "care.team"
ADMIN = "clinic.admin"  # a user of its own, since a second connection as the clinic would throw the first off
CONTROL_TOPIC = "$CONTROL/dynamic-security/v1"
RESPONSE_TOPIC = f"{CONTROL_TOPIC}/response"
FROM_GATEWAY: tuple[Channel, ...] = ("alerts", "status", "replies", "results")
TO_GATEWAY: tuple[Channel, ...] = ("receipts", "commands", "result_receipts")

# The plugin's own values. A password is 192 random bits, so a slower hash would add nothing.
_SALT_BYTES, _ITERATIONS = 12, 101

Json = dict[str, Any]


def new_password() -> str:
    return secrets.token_hex(24)


def role_of(user: str) -> Json:
    if user == ADMIN:  # it also finds and clears what a gateway has left retained
        left = _topics("+", FROM_GATEWAY)
        sends, hears = [CONTROL_TOPIC, *left], [RESPONSE_TOPIC, *left]
    elif user == CLINIC:
        sends, hears = _topics("+", TO_GATEWAY), _topics("+", FROM_GATEWAY)
    else:
        sends, hears = _topics(user, FROM_GATEWAY), _topics(user, TO_GATEWAY)
    rights = {"publishClientSend": sends, "subscribePattern": hears, "publishClientReceive": hears}
    acls = [{"acltype": kind, "topic": name, "allow": True} for kind, names in rights.items() for name in names]
    return {"rolename": user, "acls": acls}


def first_accounts(clinic_password: str, admin_password: str) -> bytes:
    """The plugin's file for a new broker, under which all that no role allows is denied."""
    denied = dict.fromkeys(("publishClientSend", "publishClientReceive", "subscribe"), False)
    empty = {"defaultACLAccess": denied | {"unsubscribe": True}, "clients": [], "groups": [], "roles": []}
    return with_account(with_account(json.dumps(empty).encode(), CLINIC, clinic_password), ADMIN, admin_password)


def with_account(file: bytes, user: str, password: str) -> bytes:
    """The plugin's file, with this account in place of any of the same name."""
    accounts, salt = json.loads(file), secrets.token_bytes(_SALT_BYTES)
    client = {
        "username": user,
        "roles": [{"rolename": user}],
        "password": base64.b64encode(hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)).decode(),
        "salt": base64.b64encode(salt).decode(),
        "iterations": _ITERATIONS,
    }
    accounts["clients"] = [*(other for other in accounts["clients"] if other["username"] != user), client]
    accounts["roles"] = [*(other for other in accounts["roles"] if other["rolename"] != user), role_of(user)]
    return json.dumps(accounts, indent=1).encode()


def users_in(file: bytes) -> set[str]:
    """Raises ValueError if this is not the plugin's file."""
    try:
        accounts = json.loads(file)
        _ = {role["rolename"] for role in accounts["roles"]}
        return {client["username"] for client in accounts["clients"]}
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError("it is not a whole file of Mosquitto's accounts") from None


def _topics(patient: str, channels: Iterable[Channel]) -> list[str]:
    return [topic(patient, channel) for channel in channels]
