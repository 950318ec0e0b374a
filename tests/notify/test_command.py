import dataclasses
import json

import pytest

from spiralwatch.cli import main
from spiralwatch.service.status import site_status
from tests.notify.receivers import MailServer, WhatsApp
from tests.servers import free_port
from tests.web.rig import Rig


@pytest.fixture
def notify(tmp_path, capsys):
    def notify(site, *words):
        (tmp_path / "site.toml").write_text(f"{site}\n[pumps.ondas]\n")
        status = main(["notify", *words, "--config", str(tmp_path / "site.toml")])
        return status, *capsys.readouterr()

    return notify


def test_a_test_message_reaches_a_webhook_and_a_mailbox(notify, hook):
    with MailServer() as mail:
        status, out, _ = notify(f'language = "pt-BR"\n[notify]\nurls = {[hook.url, mail.url]}')
    assert status == 0
    assert out == "notify.urls[1] (json://…): sent.\nnotify.urls[2] (mailto://…): sent.\n"
    assert hook.titles == [mail.mails[0]["Subject"]] == ["ondas: mensagem de teste"]


def test_a_wrong_url_is_named_without_its_secret_and_stops_no_other(notify, hook):
    status, out, err = notify(f"[notify]\nurls = {['tgram://s3cret', hook.url]}", "test", "--json")
    assert (status, err) == (1, "The test did not reach notify.urls[1].\n")
    assert [result["sent"] for result in json.loads(out)] == [False, True]
    assert "s3cret" not in out


def test_status_names_a_wrong_url_before_any_alarm_and_sends_nothing(tmp_path, hook, capsys):
    urls = [hook.url, "jsn://s3cret@127.0.0.1"]
    (tmp_path / "site.toml").write_text(f"[web]\nport = {free_port()}\n[notify]\nurls = {urls}")
    assert main(["status", "--config", str(tmp_path / "site.toml")]) == 1
    printed = "".join(capsys.readouterr())
    assert "notify: DOWN. notify.urls[2] (jsn://…): Apprise does not accept" in printed
    assert "s3cret" not in printed and not hook.messages


def test_status_keeps_what_the_host_says_of_another_channel(journal, hook):
    rig = Rig(journal, notify={"urls": [hook.url, "jsn://127.0.0.1"]})
    rig.health.report("notify", "Cannot send to notify.urls[1] (json://…): it answers 500.")
    with rig.serving() as server:
        web = dataclasses.replace(rig.site.web, port=int(server.url.rpartition(":")[2]))
        problem = site_status(dataclasses.replace(rig.site, web=web))["parts"]["notify"]["problem"]
    assert "it answers 500" in problem and "notify.urls[2]" in problem


def test_whatsapps_free_text_is_reported_sent_but_with_a_warning(notify, monkeypatch):
    with WhatsApp(monkeypatch) as whatsapp:
        status, out, _ = notify('[notify]\nurls = ["whatsapp://s3cret@1234567/5577999990000"]')
    assert (status, whatsapp.requests, whatsapp.on_the_phone) == (0, 1, [])
    assert "sent.\n  Warning: WhatsApp drops free text" in out


def test_one_recipient_can_be_tested_alone(notify, hook, other_hook):
    site = f"[notify]\nurls = {[hook.url]}\n[recipients.owner]\nurls = {[other_hook.url]}"
    assert notify(site, "--recipient", "owner")[0] == 0
    assert (len(hook.messages), len(other_hook.messages)) == (0, 1)
    assert "did you mean owner?" in notify(site, "--recipient", "onwer")[2]


def test_a_site_with_no_urls_is_told_where_to_put_one(notify):
    assert "add an Apprise URL" in notify("")[2]
