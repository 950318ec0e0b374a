import logging
import sqlite3

import pytest

from spiralwatch.notify import sending
from tests.notify.receivers import MailServer
from tests.servers import eventually, free_port


def test_an_alarm_is_told_once_with_what_to_do_the_loss_and_a_link(start, hook):
    web = {"public_url": "https://farm.example/"}
    host = start(notify={"urls": [hook.url]}, web=web, timezone="America/Bahia")
    host.raise_alarm()
    host.settle()
    host.restart()
    host.settle(60)
    [message] = hook.messages
    assert message["title"].startswith("Ondas: ")
    assert message["type"] == "warning"
    for words in ("afloat", "3,120 litres", "2026-06-04 04:22", "https://farm.example/pumps/ondas"):
        assert words in message["message"]


def test_clearing_is_announced_unless_another_alarm_took_over(host, hook):
    first = host.raise_alarm()
    host.settle()
    host.clear(first, superseded=True)
    second = host.raise_alarm(cause="slow_current")
    host.settle()
    host.clear(second)
    host.settle()
    assert [message["type"] for message in hook.messages] == ["warning", "warning", "success"]
    assert host.state["behind"] == 0


def test_each_person_hears_of_their_pumps_once_in_their_language(start, hook, other_hook):
    host = start(
        notify={"urls": [hook.url]},
        pumps={"ondas": {"notify_urls": [hook.url]}, "lagoa": {}},
        recipients={"owner": {"urls": [other_hook.url], "pumps": ["lagoa"], "language": "pt-BR"}},
    )
    host.raise_alarm("ondas")
    host.raise_alarm("lagoa")
    host.settle()
    assert [title.split(":")[0] for title in hook.titles] == ["ondas", "lagoa"]
    [message] = other_hook.messages
    assert message["title"].startswith("lagoa")
    assert "3.120 litros" in message["message"]


def test_a_pumps_own_url_hears_of_no_other_pump(start, hook):
    host = start(pumps={"ondas": {}, "lagoa": {"notify_urls": [hook.url]}})
    host.raise_alarm("ondas")
    host.raise_alarm("lagoa")
    host.settle()
    assert [title.split(":")[0] for title in hook.titles] == ["lagoa"]


def test_a_refused_message_is_retried_ever_more_slowly_and_outlives_a_restart(host, hook):
    hook.status = 503
    host.raise_alarm()
    requests = []
    for wait_s in (0, 4, 1, 9, 1):
        host.settle(wait_s)
        requests.append(hook.requests)
    assert requests == [1, 1, 2, 2, 3]
    assert host.state["problem"] == "Cannot send to notify.urls[1] (json://…): it answers 503."
    assert host.state["behind"] == 1
    hook.status = 200
    host.restart()
    host.settle()
    assert len(hook.messages) == 1
    assert host.state["ok"]


def test_waiting_messages_follow_a_mended_url_and_go_with_a_removed_one(start, hook):
    host = start(notify={"urls": ["tgram://wrong", "tgram://also-wrong"]})
    host.raise_alarm()
    host.settle()
    host.restart(notify={"urls": [hook.url]})
    host.settle()
    assert len(hook.messages) == 1
    assert host.state["behind"] == 0


def test_a_message_over_a_services_limit_is_sent_in_parts(host, hook, monkeypatch):
    monkeypatch.setattr("apprise.plugins.custom_json.NotifyJSON.body_maxlen", 170)
    host.raise_alarm()
    host.settle()
    parts = [message["message"] for message in hook.messages]
    assert max(map(len, parts)) <= 170 < sum(map(len, parts))
    assert "07:22" in parts[-1]


def test_dead_and_hanging_channels_delay_no_other(start, hook, other_hook):
    other_hook.answering.clear()
    host = start(notify={"urls": [other_hook.url, f"json://127.0.0.1:{free_port()}", hook.url]})
    alarm = host.raise_alarm()
    eventually(lambda: not host.notifier.step() and hook.messages and other_hook.requests)
    host.clear(alarm)
    eventually(lambda: not host.notifier.step() and len(hook.messages) == 2)
    assert (other_hook.requests, other_hook.messages) == (1, [])
    other_hook.answering.set()
    host.settle()
    assert other_hook.titles == hook.titles
    assert "the connection failed" in host.state["problem"]


def test_a_channel_that_never_answers_is_given_up_on_and_reported(host, hook, monkeypatch):
    monkeypatch.setattr(sending, "GIVE_UP_S", 0.1)
    hook.answering.clear()
    host.raise_alarm()
    assert "no answer" in eventually(lambda: not host.notifier.step() and host.state["problem"])
    assert host.state["behind"] == 1
    eventually(lambda: hook.requests)


def test_a_journal_that_cannot_be_written_does_not_repeat_a_message(host, hook, journal):
    host.raise_alarm()
    hook.answering.clear()
    eventually(lambda: not host.notifier.step() and hook.requests)
    journal.db.execute("PRAGMA query_only = ON")
    hook.answering.set()
    for _ in range(3):
        with pytest.raises(sqlite3.OperationalError):
            host.settle(60)
    journal.db.execute("PRAGMA query_only = OFF")
    host.settle()
    assert (hook.requests, host.state["behind"]) == (1, 0)


def test_closing_records_a_message_that_was_on_its_way(host, hook):
    host.raise_alarm()
    hook.answering.clear()
    eventually(lambda: not host.notifier.step() and hook.requests)
    hook.answering.set()
    host.notifier.close()
    assert host.state["behind"] == 0


def test_urls_reach_neither_the_logs_the_journal_nor_the_health_page(start, hook, journal, caplog):
    caplog.set_level(logging.DEBUG)
    hook.status = 401
    host = start(notify={"urls": [hook.url, "tgarm://s3cret-token/1", "s3cret-token"]})
    assert "notify.urls[3]: Apprise does not accept" in host.state["problem"]
    host.raise_alarm()
    host.settle()
    assert "answers 401; check the URL's token" in host.state["problem"]
    assert "notify.urls[2] (tgarm://…): Apprise does not accept" in host.state["problem"]
    assert "notify.urls" in caplog.text
    assert "s3cret" not in caplog.text + str(host.state) + "".join(journal.db.iterdump())


def test_a_pumps_name_stays_text_in_mail_html_and_markdown(start, hook):
    name = "São <b>João</b> [x](y)\r\nBcc: other@example.org"
    with MailServer() as mail:
        urls = [f"{mail.url}&format=html", f"{hook.url}&format=markdown"]
        notify = {"urls": urls, "daily_summary": "07:00"}
        start(notify=notify, pumps={"ondas": {"name": name}}).settle()
    [received] = mail.mails
    assert received["Bcc"] is None
    assert received["Subject"] == f"{' '.join(name.split())}: daily summary"
    assert "&lt;b&gt;João" in received.get_body(["html"]).get_content()
    assert "[x](y)" not in hook.messages[0]["message"]
    assert "[x](y)" in hook.messages[0]["message"].replace("\\", "")
