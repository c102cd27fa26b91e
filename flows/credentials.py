"""Logins, from the environment. No message here shows a variable's value: it may be a secret in the wrong place."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from taryfa.tariff_tables.faults import TaryfaError

if TYPE_CHECKING:
    from ksef_client.services.xades import XadesKeyPair

OFFLINE = "TARYFA_KSEF_OFFLINE"  # the start of the variables that name a KSeF certificate of the type Offline


def read_secret(variable: str) -> str | None:
    """The variable's value, or the text of the file that VARIABLE_FILE names."""
    secret, path = os.environ.get(variable), file_in(f"{variable}_FILE")
    if secret and path:
        raise TaryfaError(f"Both {variable} and {variable}_FILE are set. Unset one.")
    if path:
        secret = Path(path).read_text(encoding="utf-8-sig", errors="replace").rstrip("\r\n")
    return secret or None


def file_in(variable: str) -> str | None:
    if not (path := os.environ.get(variable)):
        return None
    try:
        Path(path).open("rb").close()
    except OSError as error:
        raise TaryfaError(f"{variable} names no file that can be read: {error.strerror}.") from None
    return path


def read_key_pair(prefix: str) -> "XadesKeyPair | None":
    """A KSeF certificate, if PREFIX_CERTIFICATE_FILE names one: PKCS #12 alone, or PEM or DER with its key."""
    if not (certificate := file_in(f"{prefix}_CERTIFICATE_FILE")):
        return None
    require_ksef_client()
    from ksef_client.services.xades import XadesKeyPair

    key, password = file_in(f"{prefix}_KEY_FILE"), read_secret(f"{prefix}_PASSWORD")
    try:
        if key:
            return XadesKeyPair.from_pem_files(
                certificate_path=certificate, private_key_path=key, private_key_password=password
            )
        return XadesKeyPair.from_pkcs12_file(pkcs12_path=certificate, pkcs12_password=password)
    except (TypeError, ValueError):
        raise TaryfaError(
            f"The certificate could not be opened. {prefix}_CERTIFICATE_FILE names a PKCS #12 file, or a PEM or DER "
            f"one whose key {prefix}_KEY_FILE names. {prefix}_PASSWORD holds its password, if it has one."
        ) from None


def require_ksef_client() -> None:
    if find_spec("ksef_client") is None:
        raise TaryfaError('This needs an extra. In taryfa\'s own folder, run: pip install ".[ksef]"')
