"""outbox/: each message waits there as a file, until a mail server has taken it."""

import mimetypes
import smtplib
import ssl
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from email import message_from_bytes, policy
from email.message import EmailMessage
from email.utils import formatdate
from pathlib import Path

from tenacity import Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from pipelines.messages import progress
from pipelines.messages.problems import Failure
from pipelines.workspace import Workspace, storage
from pipelines.workspace.fingerprint import digest
from pipelines.workspace.servers import Email, is_loopback, secret

ATTEMPTS, FIRST_WAIT, SECONDS_ALLOWED = 3, 2.0, 60
ATTACHED_BYTES = 15_000_000
TLS_FROM_THE_START = 465
HOURS_OF_PATIENCE = 6


def waiting(workspace: Workspace) -> list[Path]:
    return sorted(workspace.outbox.glob("[!.]*.eml"))


def put(
    workspace: Workspace,
    email: Email,
    to: str,
    about: object,
    subject: str,
    text: str,
    files: Sequence[Path] = (),
) -> None:
    """A second message that is `about` the same thing, to the same reader, takes the place of the first."""
    name, message = digest(about, to)[:24], EmailMessage(policy.SMTP.clone(cte_type="7bit"))
    # A line break would start another header, and =? would start an encoded word.
    plain = "".join(letter if letter.isprintable() else " " for letter in subject).replace(
        "=?", "= ?"
    )
    message["Subject"], message["From"], message["To"] = plain[:250], email.sender, to
    message["Date"], message["Message-ID"] = (
        formatdate(),
        f"<{name}@{email.sender.rpartition('@')[2]}>",
    )
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(text)
    for file in files:
        main, _, sub = (mimetypes.guess_type(file.name)[0] or "application/octet-stream").partition(
            "/"
        )
        message.add_attachment(file.read_bytes(), maintype=main, subtype=sub, filename=file.name)
    storage.write_bytes(workspace.outbox / f"{name}.eml", message.as_bytes())


@contextmanager
def _connected(email: Email) -> Iterator[smtplib.SMTP]:
    password = (
        secret(email.password_env, "averted.toml, key email.password_env")
        if email.password_env
        else None
    )
    trust, host = ssl.create_default_context(), email.host
    if email.port == TLS_FROM_THE_START:
        server: smtplib.SMTP = smtplib.SMTP_SSL(
            host, email.port, "averted", timeout=SECONDS_ALLOWED, context=trust
        )
    else:
        server = smtplib.SMTP(host, email.port, "averted", SECONDS_ALLOWED)
    try:
        server.ehlo()
        if email.port != TLS_FROM_THE_START and server.has_extn("starttls"):
            server.starttls(context=trust)
        elif email.port != TLS_FROM_THE_START and not is_loopback(host):
            raise smtplib.SMTPNotSupportedError("it offers no TLS, so nothing was sent to it")
        if password:
            try:
                server.login(email.user or email.sender, password)
            except (smtplib.SMTPAuthenticationError, UnicodeError):
                raise smtplib.SMTPNotSupportedError("it refused the user or the password") from None
        yield server
    finally:
        with suppress(OSError):
            server.quit()
        server.close()


def _code(error: BaseException) -> int:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return min(code for code, _ in error.recipients.values())
    return getattr(error, "smtp_code", 0)


def _may_pass(error: BaseException) -> bool:
    return (
        isinstance(error, OSError)
        and not isinstance(error, ssl.SSLError | smtplib.SMTPNotSupportedError)
        and _code(error) < 500
    )


def _note_delay(workspace: Workspace, email: Email, path: Path, message: EmailMessage) -> None:
    """A server may put a message off for an hour or two as a matter of course."""
    is_late = time.time() - path.stat().st_mtime > 3600 * HOURS_OF_PATIENCE
    if is_late and message["To"] != email.told and not (mark := path.with_suffix(".told")).exists():
        text = f'The mail server keeps putting off "{message["Subject"]}" for {message["To"]}. It is tried again each time.'
        put(workspace, email, email.told, (path.name, "late"), "A report is delayed", text)
        mark.touch()


def _withdraw(workspace: Workspace, readers: Iterable[str]) -> None:
    """Set aside the waiting mail of anyone who is no longer a reader."""
    known = {address.lower() for address in readers}
    for path in waiting(workspace):
        if (to := str(message_from_bytes(path.read_bytes())["To"]).strip()).lower() not in known:
            _set_aside(workspace, path)
            progress.warn(
                f"{to} is no longer a reader, so a waiting message was moved to outbox/refused."
            )


def _set_aside(workspace: Workspace, path: Path) -> None:
    (refused := workspace.outbox / "refused").mkdir(exist_ok=True)
    storage.move(path, refused / path.name)


def _send_one(workspace: Workspace, email: Email, path: Path) -> str | None:
    """What to tell the owner, if the server refuses this message for good."""
    message = message_from_bytes(content := path.read_bytes(), policy=policy.SMTP)
    with _connected(email) as server:
        try:
            server.sendmail(email.sender, [str(message["To"])], content)
        except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError) as error:
            if _code(error) < 500:
                _note_delay(workspace, email, path, message)
                raise
            _set_aside(workspace, path)
            text = f'The mail server refused "{message["Subject"]}" for {message["To"]}, with code {_code(error)}. The message is kept as outbox/refused/{path.name}.'
            if message["To"] != email.told:
                put(workspace, email, email.told, path.name, "A report was not delivered", text)
            return text
        storage.remove(path)
        storage.remove(path.with_suffix(".told"))
    progress.note(f"Sent to {message['To']}: {message['Subject']}")
    return None


def send(workspace: Workspace, email: Email, readers: Iterable[str] | None = None) -> None:
    """Each message that waits. One that cannot go stays for the next time, and does not stop the rest."""
    faults, tried = list[str](), set[Path]()
    retrying = Retrying(
        stop=stop_after_attempt(ATTEMPTS),
        wait=wait_exponential(FIRST_WAIT),
        retry=retry_if_exception(_may_pass),
        reraise=True,
    )
    with workspace.locked(progress.note, "delivery"):
        if readers is not None:
            _withdraw(workspace, [*readers, email.told])
        while path := next((path for path in waiting(workspace) if path not in tried), None):
            tried.add(path)
            try:
                faults += filter(None, [retrying(_send_one, workspace, email, path)])
            except OSError as error:
                why = (
                    f"it answered with code {_code(error)}"
                    if _code(error)
                    else error.strerror or str(error)
                )
                faults.append(
                    f"The mail server {email.host} did not take the mail for {message_from_bytes(path.read_bytes())['To']}: {why}. It waits in outbox/, and is tried again next time."
                )
                if not isinstance(error, smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError):
                    break
    if faults:
        raise Failure("\n".join(dict.fromkeys(faults)))
