"""Messages, and the server that takes them."""

import contextlib
import hashlib
import smtplib
import urllib.parse
from collections.abc import Iterable
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate
from pathlib import Path

from needs.plumbing.network import trusted_context
from needs.routine.environment import Secrets
from needs.routine.oauth import access_token, xoauth2
from needs.vocabulary import limits
from needs.vocabulary.connections import Delivery
from needs.vocabulary.errors import NeedsError

# On this port TLS starts at once. On others it is asked for, and nothing is sent if the server declines.
_IMPLICIT_TLS = 465
_LONGEST_SUBJECT = 200
# RFC 5321, section 4.5.3.2.6: a client that gives up sooner on a whole message delivers it twice.
CONFIRMATION_SECONDS = 600


class Unreachable(NeedsError):
    """No other message would get through either."""


def _one_line(text: str) -> str:
    """Text that cannot end a header, not even through an encoded word."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(printable.split()).replace("=?", "= ?")[:_LONGEST_SUBJECT]


def compose(sender: str, recipient: str, subject: str, text: str, pdfs: Iterable[Path] = ()) -> EmailMessage:
    message = EmailMessage(SMTP.clone(cte_type="7bit"))
    message["From"], message["To"], message["Subject"] = sender, recipient, _one_line(subject)
    message["Date"], message["Auto-Submitted"] = formatdate(localtime=True), "auto-generated"
    # The same words get the same id, so a mail program can drop a copy sent after a power cut.
    digest = hashlib.sha256("\n".join([recipient, subject, text]).encode()).hexdigest()[:32]
    message["Message-ID"] = f"<{digest}@{sender.rpartition('@')[2]}>"
    message.set_content(text)
    for path in pdfs:
        message.add_attachment(path.read_bytes(), "application", "pdf", filename=path.name)
    return message


def _connect(delivery: Delivery, secrets: Secrets, stack: contextlib.ExitStack) -> smtplib.SMTP:
    server = urllib.parse.urlsplit(f"//{delivery.server}")
    host, port = server.hostname or "", server.port or (587 if delivery.tls else 25)
    connection: smtplib.SMTP
    if delivery.tls and port == _IMPLICIT_TLS:
        connection = smtplib.SMTP_SSL(host, port, timeout=limits.SILENCE_SECONDS, context=trusted_context())
    else:
        connection = smtplib.SMTP(host, port, timeout=limits.SILENCE_SECONDS)
    stack.callback(_hang_up, connection)
    if delivery.tls and port != _IMPLICIT_TLS:
        connection.starttls(context=trusted_context())
    user = secrets.fill(delivery.user or delivery.sender)
    if delivery.oauth:
        line = xoauth2(user, access_token(delivery.oauth, secrets))
        connection.ehlo_or_helo_if_needed()
        # A server that refuses sends its reason as a challenge, and gives its verdict after an empty line.
        connection.auth("XOAUTH2", lambda challenge=None: "" if challenge else line)
    elif delivery.password:
        connection.login(user, secrets.fill(delivery.password))
    return connection


def _hang_up(connection: smtplib.SMTP) -> None:
    """A message that the server took is sent, however the conversation ends."""
    with contextlib.closing(connection), contextlib.suppress(OSError):
        if connection.sock:
            connection.sock.settimeout(limits.SILENCE_SECONDS)
        connection.quit()


def _cause(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        error = smtplib.SMTPResponseException(*next(iter(error.recipients.values())))
    if isinstance(error, smtplib.SMTPResponseException):
        reply = error.smtp_error
        return f"{error.smtp_code} {reply.decode(errors='replace') if isinstance(reply, bytes) else reply}"
    if isinstance(error, UnicodeError):
        return "the user or password has letters that the server cannot take"
    return (getattr(error, "strerror", None) or str(error)).rstrip(".")


def send(message: EmailMessage, recipient: str, delivery: Delivery, secrets: Secrets) -> None:
    with contextlib.ExitStack() as stack:
        try:
            connection = _connect(delivery, secrets, stack)
        except (OSError, ValueError, NeedsError) as error:
            raise Unreachable(f"{delivery.server}: no mail can be sent ({_cause(error)}).") from None
        try:
            if connection.sock:
                connection.sock.settimeout(CONFIRMATION_SECONDS)
            connection.send_message(message, delivery.sender, [recipient])
        except OSError as error:
            raise NeedsError(f"{recipient}: the mail was not accepted ({_cause(error)}).") from None
