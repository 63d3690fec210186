"""Text messages from the command line, through Asterisk."""

import json

import office
from rig import MAYDAY

TEXT = 'Grüße <&> "quoted"\r\nVia: not a header'


def test_messages_arrive_whole_and_failures_are_told_and_kept(rig):
    office.start(rig)
    reader = office.colleague(rig, "201", "answer")

    def send(target, status, password="word-200"):
        command = [MAYDAY, "messages", "send", target, TEXT, "--json", *office.account("200")]
        sender = rig.start(target, *command, MAYDAY_PASSWORD=password)
        sender.finish(status)
        return sender

    send("201", 0)
    reader.wait_for('"message"')
    assert [(each["from"], each["text"]) for each in reader.events("message")] == [("200", TEXT)]
    assert "may reach nobody" in send("112", 1).err.read_text()
    send("202", 1, password="wrong")

    stored = map(json.loads, rig.run(MAYDAY, "messages", "--json").splitlines())
    assert [(each["remote"], each["delivery"], each["status"]) for each in stored] == [
        ("202", "unsent", None),
        ("112", "refused", 404),
        ("201", "accepted", None),
    ]
    logs = [path.read_text() for path in rig.folder.rglob("log/*")]
    assert any("MESSAGE sip:201" in log for log in logs) and not any(
        "quoted" in log for log in logs
    )
