"""A client's password: stored hashed, or named by an environment variable. Never in the journal."""

import hashlib
import hmac
import os
import re
import secrets

from mock_exchange.config.model import Client

# Checked inside the exchange's loop, so it is kept to about a millisecond. Use long random passwords.
_ROUNDS = 5_000
HASH_FORMAT = re.compile(r"pbkdf2-sha256\$([1-9]\d{0,4})\$((?:[0-9a-f]{2})+)\$[0-9a-f]{64}")


def hashed(password: str) -> str:
    return _hash(password, _ROUNDS, secrets.token_hex(16))


def has_password(client: Client) -> bool:
    return bool(client.password_hash or client.password_env)


def admits(client: Client, password: str | None) -> bool:
    if client.password_env:
        expected = os.environ.get(client.password_env)
        return bool(expected) and hmac.compare_digest(_bytes(expected or ""), _bytes(password or ""))
    if client.password_hash:
        _, rounds, salt, _ = client.password_hash.split("$")
        return hmac.compare_digest(client.password_hash, _hash(password or "", int(rounds), salt))
    return True


def _hash(password: str, rounds: int, salt: str) -> str:
    digest = hashlib.pbkdf2_hmac("sha256", _bytes(password), bytes.fromhex(salt), rounds)
    return f"pbkdf2-sha256${rounds}${salt}${digest.hex()}"


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
