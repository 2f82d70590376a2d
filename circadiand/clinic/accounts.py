"""The clinic's tables of the accounts for its web pages, and of who is signed in.

Only hashes are stored, of passwords and of sign-in tokens, so a copy of the database lets nobody in.
"""

import hashlib
import secrets
import sqlite3


class Accounts:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def names(self) -> list[str]:
        return [name for (name,) in self._db.execute("SELECT name FROM accounts ORDER BY name")]

    def find(self, name: str) -> tuple[str, str] | None:
        """The account's name as it is stored, and its password's hash. Phones capitalise, so case is ignored."""
        row = self._db.execute("SELECT name, password_hash FROM accounts WHERE name = ?", (name,)).fetchone()
        return (row[0], row[1]) if row else None

    def set_password(self, name: str, password_hash: str) -> None:
        """Add the account, or give it a new password and end its sign-ins."""
        self._db.execute(
            "INSERT INTO accounts VALUES (?1, ?2) ON CONFLICT DO UPDATE SET password_hash = ?2", (name, password_hash)
        )
        self._db.execute("DELETE FROM sign_ins WHERE name = ?", (name,))

    def remove(self, name: str) -> None:
        for table in ("sign_ins", "accounts"):
            self._db.execute(f"DELETE FROM {table} WHERE name = ?", (name,))

    def sign_in(self, name: str, now: float, seconds: float) -> str:
        """Returns the token for the browser to keep."""
        token = secrets.token_urlsafe(32)
        self._db.execute("DELETE FROM sign_ins WHERE expires_at <= ?", (now,))
        self._db.execute("INSERT INTO sign_ins VALUES (?, ?, ?)", (_digest(token), name, now + seconds))
        return token

    def holder_of(self, token: str, now: float) -> str | None:
        query = "SELECT name FROM sign_ins WHERE token_hash = ? AND expires_at > ?"
        row = self._db.execute(query, (_digest(token), now)).fetchone()
        return str(row[0]) if row else None

    def sign_out(self, token: str) -> None:
        self._db.execute("DELETE FROM sign_ins WHERE token_hash = ?", (_digest(token),))

    def form_key(self) -> bytes:
        """The key that signs forms. It is stored so that a restart does not spoil a note that is being written."""
        self._db.execute("INSERT OR IGNORE INTO meta VALUES ('form key', ?)", (secrets.token_bytes(32),))
        return bytes(self._db.execute("SELECT value FROM meta WHERE key = 'form key'").fetchone()[0])


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
