"""A login to KSeF, and the patience that its calls need. This and `api.py` alone use the library `ksef-client`."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from itertools import count
from types import SimpleNamespace
from typing import Any, TypeVar

from ksef_client import KsefClient, KsefClientOptions
from ksef_client.clients.auth import AuthClient
from ksef_client.exceptions import KsefHttpError
from ksef_client.openapi_models import StatusInfo
from ksef_client.services.workflows import AuthCoordinator

from taryfa.flows import arguments
from taryfa.flows.credentials import file_in, read_key_pair, read_secret
from taryfa.tariff_tables.faults import TaryfaError

log = logging.getLogger("taryfa")
Value = TypeVar("Value")

ADDRESSES = {
    "test": "https://api-test.ksef.mf.gov.pl",
    "demo": "https://api-demo.ksef.mf.gov.pl",
    "production": "https://api.ksef.mf.gov.pl",
}
NO_ANSWER, BAD_REQUEST, UNAUTHORIZED, FORBIDDEN, TOO_MANY = 0, 400, 401, 403, 429
TOKEN, CERTIFICATE = "TARYFA_KSEF_TOKEN", "TARYFA_KSEF_CERTIFICATE_FILE"
REVISED_LOGIN = date(2027, 6, 1)  # GET /auth/{reference} ends on 15 June 2027: api-changelog.md in CIRFMF/ksef-api
MOST_TRIES = 4
LONGEST_PAUSE = 120  # seconds. A longer one means that an hour's limit is spent, and nobody should sit through that
LONGEST_MESSAGE = 400


class KsefError(TaryfaError):
    """It holds no secret, and no exception of the library's is chained to it."""

    def __init__(self, message: str, status: int = NO_ANSWER, codes: frozenset[int] = frozenset()) -> None:
        super().__init__(message)
        self.status = status
        self.codes = codes  # KSeF's own, such as 21173 for an unknown session

    @property
    def is_refusal(self) -> bool:
        """Asking again would not help."""
        return self.status in (BAD_REQUEST, FORBIDDEN)


class RevisedAuth(AuthClient):
    """The library has only the call that ends. Of the answer, a login needs just the status, which is the same."""

    def get_auth_status(self, reference_number: str, authentication_token: str) -> Any:
        answer = self._request_json("GET", f"/auth/rev2/{reference_number}", access_token=authentication_token)
        return SimpleNamespace(status=StatusInfo.from_dict(answer["status"]))


class Connection:
    """Acts for one seller. It logs in at its first call, and again when its access has expired."""

    def __init__(self, environment: str, timeout_seconds: float, nip: str) -> None:
        self._token, certificate = read_secret(TOKEN), file_in(CERTIFICATE)
        if not self._token and not certificate:
            raise TaryfaError(f"KSeF needs a login. Set {CERTIFICATE}, or {TOKEN} or {TOKEN}_FILE; see docs/ksef.md.")
        if self._token and certificate:
            raise TaryfaError(f"Both a token and a certificate are set for KSeF. Unset {TOKEN} or {CERTIFICATE}.")
        self._keys = read_key_pair("TARYFA_KSEF")
        options = KsefClientOptions(
            ADDRESSES[environment],
            timeout_seconds=timeout_seconds,
            system_warning_handler=lambda warning: log.warning("KSeF warns: %s", self.harmless(warning)),
        )
        self.client = KsefClient(options)
        self._nip = nip
        self._access: str | None = None

    def call(self, doing: str, request: Callable[[str], Value], passing: int | None = None) -> Value:
        """Make a request with the access token. It may be made again, so it must be one that does no harm twice.

        `passing` is a code of KSeF's that is worth waiting out.
        """
        for attempt in count(1):
            try:
                with _without_addresses_logged():
                    self._access = self._access or self._log_in()
                    return request(self._access)
            except KsefHttpError as error:
                failure, pause = self._explain(doing, error), _pause_after(error, attempt)
                if passing in failure.codes and attempt < MOST_TRIES:
                    pause = 1 << attempt
            except (RuntimeError, TimeoutError, TypeError, ValueError) as error:  # a refused login, or an odd answer
                failure, pause = KsefError(f"{self._could_not(doing)}: {self.harmless(str(error))}"), None
            if pause is None or pause > LONGEST_PAUSE or attempt == MOST_TRIES:
                break
            if failure.status == UNAUTHORIZED:
                self._access = None
            else:
                log.warning("%s Trying again in %s s.", failure, pause)
                time.sleep(pause)
        if pause:
            when = f"in {math.ceil(pause / 60)} min"
            advice = f"Run the command again {when}: it goes on from here, and sends nothing twice."
            raise KsefError(f"{failure} {advice}", failure.status)
        raise failure

    def harmless(self, text: str) -> str:
        """Another's words on one line, without any secret that they echo."""
        for secret in (self._token, self._access):
            if secret and secret.strip():
                text = text.replace(secret.strip(), "…")
        return " ".join("".join(sign if sign.isprintable() else " " for sign in text).split())[:LONGEST_MESSAGE]

    def _log_in(self) -> str:
        is_revised = arguments.today() >= REVISED_LOGIN
        coordinator = AuthCoordinator(RevisedAuth(self.client.http_client) if is_revised else self.client.auth)
        if not self._keys:
            key = self.client.security.get_public_key_certificate("KsefTokenEncryption")
            return coordinator.authenticate_with_ksef_token(
                token=str(self._token),
                public_certificate=key.certificate,
                public_key_id=key.public_key_id,
                context_identifier_type="nip",
                context_identifier_value=self._nip,
            ).access_token
        return coordinator.authenticate_with_xades_key_pair(
            key_pair=self._keys,
            subject_identifier_type="certificateSubject",
            context_identifier_type="nip",
            context_identifier_value=self._nip,
        ).access_token

    def _could_not(self, doing: str) -> str:
        return f"Could not {doing}" if self._access else f"Could not log in to KSeF for the NIP {self._nip}"

    def _explain(self, doing: str, error: KsefHttpError) -> KsefError:
        problems = _problems_in(error)
        if error.status_code == NO_ANSWER:
            cause = f"no answer ({error.message})"
        elif error.status_code == TOO_MANY:
            cause = "KSeF's limit of requests is reached"
        else:
            detail = error.response_body.get("detail") if isinstance(error.response_body, dict) else None
            words = "; ".join(f"{code} {text}" for code, text in problems.items()) or detail or ""
            cause = f"KSeF answered HTTP {error.status_code} {words}"
        message = f"{self._could_not(doing)}: {self.harmless(cause).rstrip('.')}."
        if not self._access and error.status_code in (BAD_REQUEST, FORBIDDEN):
            return KsefError(message, UNAUTHORIZED)  # it is the login that was refused, not the request
        return KsefError(message, error.status_code, frozenset(problems))


def _pause_after(error: KsefHttpError, attempt: int) -> int | None:
    """Seconds until the next try, or None where there is to be none."""
    if error.status_code == UNAUTHORIZED:
        return 0 if attempt < MOST_TRIES - 1 else None
    if error.status_code not in (NO_ANSWER, TOO_MANY) and error.status_code < 500:
        return None
    if (asked := (error.retry_after_raw or "").strip()).isdecimal():  # the library cuts its own figure to five minutes
        return min(int(asked), 86_400)
    return 1 << attempt if error.retry_after is None else error.retry_after


def _problems_in(error: KsefHttpError) -> dict[int, str]:
    """KSeF's codes and their words, from either of the two forms of its errors."""
    body = error.response_body if isinstance(error.response_body, dict) else {}
    listed = (body.get("exception") or {}).get("exceptionDetailList") or body.get("errors") or []
    return {
        each.get("exceptionCode", each.get("code")): " ".join(
            [each.get("exceptionDescription") or each.get("description") or "", *(each.get("details") or [])]
        )
        for each in listed
    }


@contextmanager
def _without_addresses_logged() -> Iterator[None]:
    """httpx logs each address in full, and one for an upload or a receipt carries its own key."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    logging.getLogger("httpx").addFilter(drop)
    try:
        yield
    finally:
        logging.getLogger("httpx").removeFilter(drop)
