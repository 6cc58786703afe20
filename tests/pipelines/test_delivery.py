"""`averted due`: from a DHIS2 server to a mailbox, both on loopback."""

import email
import email.policy
import os
import shutil
import ssl
import subprocess
from datetime import UTC, datetime

import dagster as dg
import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from hypothesis import given
from hypothesis import strategies as st

from pipelines.delivery import diary, outbox
from pipelines.delivery.readiness import objections
from pipelines.messages.problems import Failure
from pipelines.orchestration.definitions import definitions_for
from pipelines.orchestration.due import do_what_is_due
from pipelines.orchestration.launch import QUIET
from pipelines.reporting.choice import Choice
from pipelines.reporting.on_request import just_ended
from pipelines.workspace.servers import Email
from pipelines.workspace.settings import load_settings
from pipelines.workspace.timetable import last_time
from reports.years import CALENDAR
from tests import dhis2_server as dhis2
from tests import kit

NOW = datetime(2025, 2, 3, tzinfo=UTC)
PASSWORD = "made-up password"
MAIL = """
[email]
host = "127.0.0.1"
port = {port}
sender = "reports@example.org"
owner = "owner@example.org"
{secret}
[report]
renderer = "plutoprint"
[[schedules.reports]]
when = "quarterly"
to = "donor@example.org"
"""


class Mailbox:
    def __init__(self):
        self.mail, self.replies, self.port = [], [], kit.free_port()

    async def handle_DATA(self, server, session, envelope):
        if self.replies:
            return self.replies.pop()
        self.mail.append(
            (
                envelope.rcpt_tos,
                email.message_from_bytes(envelope.content, policy=email.policy.default),
            )
        )
        return "250 OK"

    def take(self):
        found, self.mail = self.mail, []
        return [
            (to, own["Subject"], own.get_body().get_content(), list(own.iter_attachments()))
            for to, own in found
        ]


@pytest.fixture
def mailbox(request, tmp_path, monkeypatch):
    box, options = Mailbox(), {}
    monkeypatch.setattr(outbox, "FIRST_WAIT", 0)
    if getattr(request, "param", None) == "tls":
        if not shutil.which("openssl"):
            pytest.skip("openssl is not installed, to make a certificate")
        key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
        making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        subprocess.run(
            [*making.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
        )
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(certificate, key)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        monkeypatch.setenv("MADE_UP_PASSWORD", PASSWORD)
        options = {"tls_context": context, "require_starttls": True, "auth_required": True}
        options["authenticator"] = lambda *given: AuthResult(
            success=given[-1].password == PASSWORD.encode(), handled=False
        )
    server = Controller(box, "127.0.0.1", box.port, server_hostname="test", **options)
    server.start()
    yield box
    server.stop()


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize("mailbox", ["tls"], indirect=True)
def test_a_quarter_goes_from_dhis2_to_the_donor_once_it_is_complete(place, mailbox, monkeypatch):
    monkeypatch.setenv("MADE_UP_TOKEN", dhis2.TOKEN)
    with dhis2.serving(dhis2.small([f"2024{month:02}" for month in range(1, 13)])) as system:
        mail = MAIL.format(port=mailbox.port, secret='password_env = "MADE_UP_PASSWORD"')
        place.write(
            "averted.toml",
            "uncertainty_draws = 20\n"
            + dhis2.settings(system, "2024", "recent_months = 120")
            + mail
            + 'period = "last_quarter"\npull = "hmis"',
        )
        whole = dict(system.values)
        system.values = {
            key: value for key, value in whole.items() if key[2:] != ("202412", "district002")
        }
        do_what_is_due(place, NOW)
        ((to, subject, text, _),) = mailbox.take()
        assert (
            to == ["owner@example.org"]
            and "held back" in subject
            and "1 of 4 places lack a month of 2024Q4: Port" in text
        )

        system.values, mailbox.replies = whole, ["451 Busy"] * outbox.ATTEMPTS
        with pytest.raises(Failure, match="waits in outbox"):
            do_what_is_due(place, NOW)
        system.requests.clear()
        do_what_is_due(place, NOW)
        do_what_is_due(place, NOW)
        assert system.requests == []
    ((to, subject, text, (pdf,)),) = mailbox.take()
    assert to == ["donor@example.org"] and "October to December 2024" in subject
    # 300 implants at 3.8 CYP, and 1,547 cycles at 15 to a CYP.
    assert "Couple-years of protection: 1,240" in text
    (folder,) = place.archive.glob("*/*")
    assert (
        folder.parent.name == "2025-01-01"
        and pdf.get_content() == (folder / pdf.get_filename()).read_bytes()
    )
    assert not any(
        PASSWORD.encode() in path.read_bytes() for path in place.root.rglob("*") if path.is_file()
    )


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "killpg"), reason="it needs groups of processes")
def test_the_command_delivers_a_quarter_and_leaves_no_process(place, mailbox):
    year = datetime.now(UTC).year
    months = [f"{y}{month:02}" for y in (year - 1, year) for month in range(1, 13)]
    with dhis2.serving(dhis2.small(months)) as system:
        place.write(
            "averted.toml",
            dhis2.settings(system, year - 1)
            + MAIL.format(port=mailbox.port, secret="")
            + 'period = "last_quarter"\npull = "hmis"',
        )
        due = subprocess.Popen(
            kit.command_line("due", "-w", place.root),
            env=os.environ | {"MADE_UP_TOKEN": dhis2.TOKEN},
            start_new_session=True,
        )
        assert due.wait() == 0
    ((to, _, text, (pdf,)),) = mailbox.take()
    # Each month has 100 implants at 3.8 CYP, and 507 or 533 cycles at 15 to a CYP.
    assert to == ["donor@example.org"] and "Couple-years of protection: 1,240" in text
    assert pdf.get_content().startswith(b"%PDF")
    kit.wait_for(lambda: has_ended(due.pid), 10)


def has_ended(group):
    try:
        os.killpg(group, 0)
    except ProcessLookupError:
        return True
    return False


@pytest.mark.slow
def test_the_owner_hears_once_of_a_failure_or_old_data_and_nothing_is_done_twice(place, mailbox):
    place.write(
        "averted.toml",
        "uncertainty_draws = 0" + MAIL.format(port=mailbox.port, secret="") + 'kinds = ["brief"]',
    )
    place.serve("A,KEN,2024,pil,1")
    for _ in range(2):
        with pytest.raises(Failure, match="row 2"):
            do_what_is_due(place, NOW)
    place.serve("A,KEN,2022,pill,13000")
    do_what_is_due(place, NOW)
    (failed, old) = mailbox.take()
    assert (
        failed[0] == old[0] == ["owner@example.org"]
        and "row 2" in failed[2]
        and "no figures for 2024-01 to 2024-12" in old[2]
    )
    (plan,) = diary.planned(load_settings(place).schedules)
    assert not diary.is_due(place, plan, plan.last_time(NOW))

    place.serve("A,KEN,2024,pill,13000")
    definitions = definitions_for(place)
    context = dg.build_schedule_context(
        repository_def=definitions.get_repository_def(),
        scheduled_execution_time=datetime(2025, 4, 1, 6, tzinfo=UTC),
    )
    schedule = definitions.resolve_schedule_def("reports_all")
    (request,) = schedule.evaluate_tick(context).run_requests
    assert (
        definitions.resolve_job_def("archive_reports")
        .execute_in_process(request.run_config | QUIET)
        .success
    )
    do_what_is_due(place, datetime(2025, 6, 30, tzinfo=UTC))
    ((to, _, text, _),) = mailbox.take()
    assert to == ["donor@example.org"] and "320 unintended pregnancies" in text
    assert schedule.evaluate_tick(context).run_requests == []
    place.write(
        "averted.toml",
        place.settings.read_text().replace(
            '"donor@example.org"', '["new@example.org", "donor@example.org"]'
        ),
    )
    do_what_is_due(place, datetime(2025, 6, 30, tzinfo=UTC))
    assert [to for to, *_ in mailbox.take()] == [["new@example.org"]]


def test_a_method_or_a_place_that_has_stopped_holds_a_report_back(place):
    months = [f"{year}-{month:02}" for year in (2023, 2024) for month in range(1, 13)][:22]
    rows = [
        f"{name},KEN,{month},{area},{method},{quantity}"
        for name, area, method, quantity, own in (
            ("Whole", "Hill", "pill", 100, months), ("Whole", "New", "pill", 100, months[5:]), ("Whole", "Hill", "patch", 2, months[:19]),
            ("Method", "Hill", "pill", 100, months), ("Method", "Hill", "implant_5yr", 50, months[:19]),
            ("Place", "Hill", "pill", 100, months), ("Place", "Lake", "pill", 100, months[:12]),
        )
        for month in own
    ]  # fmt: skip
    place.write("averted.toml", "uncertainty_draws = 0")
    place.write(
        "inputs/services/s.csv",
        "\n".join(["organisation,country,period,area,method,quantity", *rows]),
    )
    place.run()
    day = NOW.replace(year=2024, month=11).date()
    for period in (None, "last_quarter"):
        whole, method, lake = (
            list(objections(place, just_ended(Choice(name), period, day, CALENDAR), day, 0))
            for name in ("Whole", "Method", "Place")
        )
        assert whole == [] and "implant_5yr in 2024-08" in method[0] and "1 of 2 places" in lake[0]


def test_a_name_stays_text_in_a_header_and_a_refused_message_is_kept(place, mailbox):
    settings = Email(host="127.0.0.1", port=mailbox.port, sender="reports@example.org")
    outbox.put(
        place,
        settings,
        "donor@example.org",
        1,
        "Santé\r\nBcc: x@example.org =?utf-8?q?=0A?=",
        "Text",
    )
    outbox.send(place, settings)
    ((to, message),) = mailbox.mail
    assert (
        to == ["donor@example.org"]
        and message["Bcc"] is None
        and "\n" not in message["Subject"]
        and "Santé" in message["Subject"]
    )
    outbox.put(place, settings, "donor@example.org", 2, "Report", "Text")
    mailbox.mail, mailbox.replies = [], ["550 No"]
    with pytest.raises(Failure, match="refused"):
        outbox.send(place, settings)
    assert mailbox.take()[0][:2] == (["reports@example.org"], "A report was not delivered")
    assert len(list((place.outbox / "refused").iterdir())) == 1


def test_nothing_goes_to_a_server_without_tls(place, mailbox, monkeypatch):
    monkeypatch.setattr(outbox, "is_loopback", lambda host: False)
    settings = Email(host="127.0.0.1", port=mailbox.port, sender="reports@example.org")
    outbox.put(place, settings, "donor@example.org", 1, "Report", "Text")
    with pytest.raises(Failure, match="no TLS"):
        outbox.send(place, settings)
    assert mailbox.mail == [] and len(outbox.waiting(place)) == 1


@given(
    st.sampled_from(
        ["0 6 1 1,4,7,10 *", "*/20 8-17 * * 1-5", "30 2 15 * 0", "5 0 31 * *", "0 6 * * 7"]
    ),
    st.datetimes(datetime(2024, 1, 1), datetime(2030, 1, 1), timezones=st.just(UTC)),
)
def test_the_last_time_is_dagsters(when, now):
    from dagster._utils.schedules import reverse_cron_string_iterator

    theirs = next(
        reverse_cron_string_iterator(int(now.timestamp()) // 60 * 60 + 30, when, "Africa/Nairobi")
    )
    assert last_time(when, "Africa/Nairobi", now) == theirs.replace(tzinfo=None)
