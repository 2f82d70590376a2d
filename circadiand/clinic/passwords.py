"""Says which account names and passwords are allowed, and hashes passwords with Argon2id. Hashing is slow by design."""

import re
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from circadiand.errors import ConfigError

SHORTEST, LONGEST = 8, 256  # characters in a password
_HASHER = PasswordHasher()


def check_name(name: str) -> None:
    if not re.fullmatch(r"\w[\w.@'-]{0,63}", name):
        raise ConfigError(f"{name!r} cannot name an account; use up to 64 letters, digits and . @ ' - _")


def hashed(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise ConfigError(f"a password needs {SHORTEST} to {LONGEST} characters, and this one has {len(password)}")
    if not password.isprintable():
        raise ConfigError("the password holds a line break or another character that cannot be typed into a form")
    return _HASHER.hash(_as_bytes(password))


def matches(password: str, password_hash: str | None) -> bool:
    """With no hash it takes as long, so that the time of a refusal does not tell which accounts exist."""
    try:
        return _HASHER.verify(password_hash or _decoy(), _as_bytes(password)) and password_hash is not None
    except (VerificationError, InvalidHashError):
        return False


def _as_bytes(password: str) -> bytes:
    # Keyboards differ in how they encode an accented letter.
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


@cache
def _decoy() -> str:
    return _HASHER.hash("")
