"""The login, from the environment. No message here shows a variable's value: it may be a secret in the wrong place."""

import os
from dataclasses import dataclass
from pathlib import Path

from taryfa.tariff_tables.faults import TaryfaError

TOKEN, PASSWORD = "TARYFA_KSEF_TOKEN", "TARYFA_KSEF_PASSWORD"  # each may name a file instead, with _FILE
CERTIFICATE, KEY = "TARYFA_KSEF_CERTIFICATE_FILE", "TARYFA_KSEF_KEY_FILE"


@dataclass(frozen=True, repr=False)
class Credentials:
    """A token, or a certificate: PKCS #12 alone, or PEM or DER with its key."""

    token: str | None
    certificate: str | None
    key: str | None
    password: str | None


def read_credentials() -> Credentials:
    found = Credentials(_read_secret(TOKEN), _file_in(CERTIFICATE), _file_in(KEY), _read_secret(PASSWORD))
    if not found.token and not found.certificate:
        raise TaryfaError(f"KSeF needs a login. Set {CERTIFICATE}, or {TOKEN} or {TOKEN}_FILE; see docs/ksef.md.")
    if found.token and found.certificate:
        raise TaryfaError(f"Both a token and a certificate are set for KSeF. Unset {TOKEN} or {CERTIFICATE}.")
    return found


def _file_in(variable: str) -> str | None:
    if not (path := os.environ.get(variable)):
        return None
    try:
        Path(path).open("rb").close()
    except OSError as error:
        raise TaryfaError(f"{variable} names no file that can be read: {error.strerror}.") from None
    return path


def _read_secret(variable: str) -> str | None:
    secret, path = os.environ.get(variable), _file_in(f"{variable}_FILE")
    if secret and path:
        raise TaryfaError(f"Both {variable} and {variable}_FILE are set. Unset one.")
    if path:
        secret = Path(path).read_text(encoding="utf-8-sig", errors="replace").rstrip("\r\n")
    return secret or None
