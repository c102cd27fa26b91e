"""A page as a mail, with its PDF."""

from collections.abc import Iterator
from email import policy
from email.charset import Charset
from email.header import Header
from email.message import EmailMessage
from email.utils import formataddr, formatdate

from taryfa.flows.delivery.email.smtp import Server
from taryfa.flows.delivery.outbox import Attempt
from taryfa.flows.messages import Language
from taryfa.flows.outputs.files import file_stem
from taryfa.flows.outputs.pages.binding import divide
from taryfa.flows.outputs.pages.layout import Sheet, one_line

AS_WRITTEN = policy.SMTP.clone(refold_source="none", cte_type="7bit")
AROUND_PDF = 5_000  # bytes of headers and text
BASE64 = 1.37  # bytes for each of a file's
LONGEST_NAME = 100


def write_mails(
    attempt: Attempt, page: Sheet, pdf: bytes, server: Server, most_bytes: int, language: Language
) -> Iterator[bytes]:
    """One, or for a PDF that is too large, one for each part of it."""
    parts, seller = divide(pdf, int((most_bytes - AROUND_PDF) / BASE64)), page.parties[0][1]
    for place, part in enumerate(parts, 1):
        title, stem, message_id = f"{page.title} {page.number}", file_stem(attempt["number"], 0), attempt["message_id"]
        if len(parts) > 1:
            title = language.say("{title}, part {place} of {parts}", title=title, place=place, parts=len(parts))
            stem, message_id = f"{stem}.{place}", message_id.replace("@", f".{place}.{len(parts)}@")
        mail = EmailMessage(AS_WRITTEN)
        # Encoded here, since the library would decode a name that looks encoded, and might find a header in it.
        mail.set_raw("From", _mailbox(server.name or seller[0], server.sender))
        mail.set_raw("To", _mailbox(attempt["name"], attempt["address"]))
        mail.set_raw("Subject", Header(one_line(title), "utf-8", header_name="Subject").encode())
        mail.set_raw("Message-ID", message_id)
        mail["Date"], mail["Auto-Submitted"] = formatdate(localtime=True), "auto-generated"
        paragraphs = (
            language.say("Good morning,"),
            language.say("Please find attached: {title}.", title=title),
            page.warning,
            "\n".join(f"{label}: {value}" for label, value in (page.due, *page.payment)),
            "\n".join(seller),
        )
        mail.set_content("\n\n".join(filter(None, paragraphs)))
        mail.add_attachment(part, "application", "pdf", filename=f"{stem}.pdf")
        yield mail.as_bytes()


def _mailbox(name: str, address: str) -> str:
    name = one_line(name)[:LONGEST_NAME]
    return f"{Charset('utf-8').header_encode(name)} <{address}>" if "=?" in name else formataddr((name, address))
