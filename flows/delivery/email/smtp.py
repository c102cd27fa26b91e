"""The mail server. Nothing that leaves this module holds the password."""

import smtplib
import ssl
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from email.utils import parseaddr

from taryfa.flows.credentials import read_secret
from taryfa.flows.messages import message
from taryfa.flows.messages.deliveries import NEVER, NO_ANSWER, NO_CONNECTION, NOT_NOW
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.outputs.pages.layout import one_line
from taryfa.flows.settings import Email

PASSWORD = "TARYFA_EMAIL_PASSWORD"
PORTS = {"starttls": 587, "tls": 465, "none": 25}
THIS_MACHINE = ("localhost", "127.0.0.1", "::1")
MOST_BYTES = 10_000_000  # of a mail. The customer's server may take less than ours
LASTING, TOO_LARGE = 500, 552  # SMTP's codes


class NotSent(Exception):
    def __init__(self, state: str, cause: str, words: str, code: int = 0) -> None:
        self.state, self.why, self.words, self.code = state, f"{cause}: {words}", words, code


class Server:
    """It connects at its first mail, and again after a mail that fails. Once it cannot, it does not try again."""

    def __init__(self, settings: Email) -> None:
        self.name, self.sender = parseaddr(settings.sender or "")
        self.domain = self.sender.partition("@")[2]
        self._settings, self._password = settings, read_secret(PASSWORD) or ""
        self._smtp: smtplib.SMTP | None = None
        self._down: NotSent | None = None
        if not (settings.host and self.domain and self.sender.isascii()):
            raise Refusal(message("To send mail, set host and the sender's address under [email] in taryfa.toml."))
        if settings.user and not self._password:
            raise Refusal(message("[email] has a user, so set {variable} to the password."), variable=PASSWORD)
        if settings.user and settings.security == "none" and settings.host not in THIS_MACHINE:
            raise Refusal(message('With security = "none" the password would cross the network unprotected.'))

    @property
    def most_bytes(self) -> int:
        offered = self._connected().esmtp_features.get("size", "")
        return min(int(offered) or MOST_BYTES, MOST_BYTES) if offered.isdecimal() else MOST_BYTES

    def send(self, address: str, mail: bytes, before_data: Callable[[], None]) -> None:
        """Only from `before_data` on can the server come to hold it."""
        smtp = self._connected()
        with self._failing_as("failed"):
            _expect(smtp.mail(self.sender))
        with self._failing_as("failed", lasting="refused"):
            _expect(smtp.rcpt(address))
        before_data()
        with self._failing_as("uncertain", lasting="refused"):
            _expect(smtp.data(mail))

    def close(self) -> None:
        if smtp := self._smtp:
            self._smtp = None
            with suppress(OSError):
                smtp.quit()
            smtp.close()

    def _connected(self) -> smtplib.SMTP:
        if self._down:
            raise self._down.with_traceback(None)
        if self._smtp:
            return self._smtp
        settings, trust = self._settings, ssl.create_default_context()
        host, port = str(settings.host), settings.port or PORTS[settings.security]
        try:
            with self._failing_as("failed"):
                if settings.security == "tls":
                    self._smtp = smtplib.SMTP_SSL(
                        host, port, self.domain, timeout=settings.timeout_seconds, context=trust
                    )
                else:
                    self._smtp = smtplib.SMTP(host, port, self.domain, settings.timeout_seconds)
                if settings.security == "starttls":
                    self._smtp.starttls(context=trust)
                self._smtp.ehlo_or_helo_if_needed()
                if settings.user:
                    self._log_in(self._smtp, settings.user)
                return self._smtp
        except NotSent as failure:
            self._down = NotSent("failed", f"{NO_CONNECTION} {host}:{port}", failure.words)
            raise self._down from None

    def _log_in(self, smtp: smtplib.SMTP, user: str) -> None:
        if (user + self._password).isascii():
            smtp.login(user, self._password)
        else:  # which smtplib cannot encode
            _expect(smtp.docmd("AUTH PLAIN", b64encode(f"\0{user}\0{self._password}".encode()).decode()))

    @contextmanager
    def _failing_as(self, if_silent: str, lasting: str = "failed") -> Iterator[None]:
        """`if_silent` is the state where no answer comes, and `lasting` where the answer is a final no."""
        try:
            yield
        except OSError as error:  # as all of smtplib's and ssl's are
            self.close()
            code, words = 0, str(error)
            if isinstance(error, smtplib.SMTPResponseException):
                code, answer = error.smtp_code, error.smtp_error
                words = f"{code} {answer.decode(errors='replace') if isinstance(answer, bytes) else answer}"
            words = one_line(words.replace(self._password, "…") if self._password else words)
            if code >= LASTING:
                raise NotSent(lasting, NEVER, words, code) from None
            raise (NotSent("failed", NOT_NOW, words) if code > 0 else NotSent(if_silent, NO_ANSWER, words)) from None


def _expect(answer: tuple[int, bytes]) -> None:
    if answer[0] // 100 != 2:
        raise smtplib.SMTPResponseException(*answer)
