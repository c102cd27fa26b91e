"""The calls that taryfa makes to KSeF, in its own words. The codes are those of the Ministry's OpenAPI file, 2.7.0."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

from ksef_client import models, openapi_models
from ksef_client.services.sessions import BatchSessionHandle
from ksef_client.services.workflows import BatchSessionWorkflow
from ksef_client.utils.zip_utils import build_zip

from taryfa.flows.delivery.ksef.connection import BAD_REQUEST, TOO_MANY, Connection, KsefError
from taryfa.flows.delivery.ksef.numbers import fault_of_number, parse_hash

FA3 = models.FormCode(system_code="FA (3)", schema_version="1-0E", value="FA")
PAGE_SIZE = 1_000
UNKNOWN_SESSION = 21173  # which has also come for one that was opened seconds before
NOT_OPEN = 21180
NEVER_WHOLE = {21157, 21205, 21208}  # a part is cut short, or missing, or the time for the upload ran out

Status = models.StatusInfo | openapi_models.StatusInfo
Answer = models.SessionInvoiceStatusResponse  # what KSeF says of one file


class Api(Connection):
    _may_read = True

    def open_batch(self, files: Mapping[str, bytes]) -> BatchSessionHandle:
        """This declares the archive and sends none of it, so a session whose answer is lost just lapses."""
        archive = build_zip(dict(files))
        workflow = BatchSessionWorkflow(self.client.sessions, self.client.http_client)

        def request(access: str) -> BatchSessionHandle:
            key = self.client.security.get_public_key_certificate("SymmetricKeyEncryption")
            return workflow.open_session(
                form_code=FA3,
                zip_bytes=archive,
                public_certificate=key.certificate,
                public_key_id=key.public_key_id,
                access_token=access,
                offline_mode=True,  # a document is numbered, and may be handed over, before it is sent
                upo_v43=True,
            )

        return self.call("open a batch", request)

    def upload(self, batch: BatchSessionHandle) -> None:
        self.call("upload a batch", lambda access: batch.upload_parts())

    def close(self, session: str) -> bool:
        """KSeF starts on a batch only now. False if it never got the whole of it."""
        try:
            self.call("close a batch", partial(self.client.sessions.close_batch_session, session), UNKNOWN_SESSION)
        except KsefError as error:
            if error.codes & NEVER_WHOLE:
                return False
            if NOT_OPEN not in error.codes:  # otherwise an earlier try got through, or the session has lapsed
                raise
        return True

    def status_of(self, session: str) -> Status | None:
        """None if KSeF shows this login no such session."""
        try:
            request = partial(self.client.sessions.get_session_status, session)
            return self.call("ask about a batch", request, UNKNOWN_SESSION).status
        except KsefError as error:
            if UNKNOWN_SESSION in error.codes:
                return None
            raise

    def answers_in(self, session: str, passing: int | None = UNKNOWN_SESSION) -> dict[str, Answer]:
        """By the hash of each file."""

        def request(token: str | None, access: str) -> models.SessionInvoicesResponse:
            return self.client.sessions.get_session_invoices(
                session, page_size=PAGE_SIZE, continuation_token=token, access_token=access
            )

        answers: dict[str, Answer] = {}
        token = None
        while True:
            page = self.call("list a batch's answers", partial(request, token), passing)
            answers |= {parse_hash(each.invoice_hash or "") or "": self._checked(each) for each in page.invoices}
            if not (token := page.continuation_token):
                return answers

    def answers_if_shown(self, session: str) -> dict[str, Answer]:
        """None of them, where the session is another's and hidden from this login."""
        try:
            return self.answers_in(session, passing=None)
        except KsefError as error:
            if error.is_refusal:
                return {}
            raise

    def hashes_in(self, session: str) -> dict[str, str]:
        """The hash under each KSeF number."""
        return {each.ksef_number: sha256 for sha256, each in self.answers_if_shown(session).items() if each.ksef_number}

    def hash_of(self, ksef_number: str) -> str | None:
        """Of the file that KSeF holds. None if this login may not read invoices, or has read its 64 this hour."""

        def request(access: str) -> bytes:
            return self.client.invoices.get_invoice_bytes(ksef_number, access_token=access).content

        if not self._may_read:
            return None
        try:
            return hashlib.sha256(self.call("read a duplicate's original", request)).hexdigest()
        except KsefError as error:
            if not error.is_refusal and error.status != TOO_MANY:
                raise
            self._may_read = error.status == BAD_REQUEST  # which is about this one invoice
            return None

    def receipt_of(self, answer: Answer) -> str | None:
        """The UPO, or None while there is none. Its link is under no limit, where the API gives 1,200 an hour."""
        if not (link := answer.upo_download_url):
            return None
        fetch = self.client.http_client.request
        content = self.call("fetch a receipt", lambda access: fetch("GET", link, skip_auth=True).content)
        with suppress(UnicodeDecodeError):
            if str(answer.ksef_number) in (receipt := content.decode()):
                return receipt
        raise KsefError(f"What came as the receipt of {answer.ksef_number} is none, and was not stored.")

    def words(self, status: Status) -> str:
        return self.harmless("; ".join([f"{status.code} {status.description}", *(status.details or [])]))

    def _checked(self, answer: Answer) -> Answer:
        for number in (answer.ksef_number, (answer.status.extensions or {}).get("originalKsefNumber")):
            if number and (fault := fault_of_number(number)):
                raise KsefError(f"KSeF's answer {self.harmless(number)!r} {fault}. It was not stored.")
        return answer
