"""The mail server. Nothing that leaves this module holds the password."""

import smtplib
import ssl
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from email.utils import parseaddr

from taryfa.flows.credentials import read_secret
from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.outputs.pages.layout import one_line
from taryfa.flows.settings import Email

PASSWORD = "TARYFA_EMAIL_PASSWORD"
PORTS = {"starttls": 587, "tls": 465, "none": 25}
THIS_MACHINE = ("localhost", "127.0.0.1", "::1")
MOST_BYTES = 10_000_000  # of a mail. The customer's server may take less than ours
LASTING, TOO_LARGE = 500, 552  # SMTP's codes


class NotSent(Exception):
    def __init__(self, state: str, why: str, code: int = 0) -> None:
        self.state, self.why, self.code = state, why, code


class Server:
    """It connects at its first mail, and again after a mail that fails. Once it cannot, it does not try again."""

    def __init__(self, settings: Email) -> None:
        self.name, self.sender = parseaddr(settings.sender or "")
        self.domain = self.sender.partition("@")[2]
        self._settings, self._password = settings, read_secret(PASSWORD) or ""
        self._smtp: smtplib.SMTP | None = None
        self._down: str | None = None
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
            raise NotSent("failed", self._down)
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
            self._down = f"could not connect or log in to {host}:{port}: {failure.why}"
            raise NotSent("failed", self._down) from None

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
            state, code, why = if_silent, 0, str(error)
            if isinstance(error, smtplib.SMTPResponseException):
                code, words = error.smtp_code, error.smtp_error
                state = lasting if code >= LASTING else "failed" if code > 0 else if_silent
                words = words.decode(errors="replace") if isinstance(words, bytes) else words
                why = f"the server answered {code} {words}"
            raise NotSent(state, one_line(why.replace(self._password, "…") if self._password else why), code) from None


def _expect(answer: tuple[int, bytes]) -> None:
    if answer[0] // 100 != 2:
        raise smtplib.SMTPResponseException(*answer)
