"""A working day among colleagues on Asterisk."""

import os
import select
import sqlite3
import tty
from contextlib import closing

import office
from desk import Window, ask
from rig import MAYDAY, hears, tone_blocks, wait_until
from test_screen_reader import Assistant

ACCOUNT = """
[window]
first_run_done = true
[[accounts]]
name = "Office"
user = "sip:200@127.0.0.1"
busy_lamps = true
pickup_prefix = "**"
rewrite = { "+44" = "0" }
"""
PASSWORD = {"MAYDAY_PASSWORD": "word-200"}
PLAYER = ("org.mpris.MediaPlayer2.mayday", "/org/mpris/MediaPlayer2")
# Report 2: the hook switch and mute; and lights for off-hook, mute and ring.
HEADSET = bytes.fromhex(
    "050b0905a1018502150025017501 950109208122 092f8106 95068101"
    "0508091709090918 95039122 95059101 c0"
)


def open_phone(desk, calls="", prefix=()):
    desk.home.mkdir(exist_ok=True)
    (desk.home / "settings.toml").write_text(f"[calls]\n{calls}\n{ACCOUNT}")
    window = Window(desk.rig, desk.rig.start("phone", *prefix, MAYDAY, "--json", **PASSWORD))
    window.program.wait_for('"registered"')
    return window


def comes_to_hear(phone, hertz, wanted=True):
    """Waits for half a second more of the tone, or with none of it."""
    start = len(tone_blocks(phone.heard, hertz))
    wait_until(lambda: tone_blocks(phone.heard, hertz)[start:][-5:] == [wanted] * 5, phone.output)


def test_a_conference_is_mixed_muted_recorded_and_left(desk):
    desk.sound_card()
    office.start(desk.rig)
    assistant, window = Assistant(desk), open_phone(desk)
    low, high = (
        office.colleague(desk.rig, extension, "answer", hertz=hertz)
        for extension, hertz in [("201", 700), ("202", 1300)]
    )
    for calls, extension in enumerate(["201", "202"], 1):
        window.press("ctrl+k")
        window.type(f"{extension}\n")
        window.program.wait_for('"connected"', calls)
    assistant.press("Join in a conference")
    comes_to_hear(low, 1300)
    comes_to_hear(high, 700)
    assistant.press("Mute 202")
    comes_to_hear(low, 1300, wanted=False)
    assistant.press("Record")
    window.program.wait_for('"recording"')
    assert window.title().startswith("Recording")
    [recording] = (desk.home / "recordings").iterdir()
    wait_until(lambda: recording.stat().st_size > 40_000 and hears(recording, 700), str)
    assistant.press("Hang up on 201")
    low.finish()
    window.press("ctrl+e")
    high.finish()
    assert recording.stat().st_mode & 0o077 == 0


def test_lamps_pick_up_and_messages(desk):
    office.start(desk.rig)
    (desk.rig.folder / "book.csv").write_text("Name,Phone\nWorkshop,201\n")
    desk.rig.run(MAYDAY, "contacts", "import", "book.csv")
    with closing(sqlite3.connect(desk.home / "mayday.sqlite")) as database, database:
        database.execute("UPDATE contacts SET favourite = 1")
    assistant, window = Assistant(desk), open_phone(desk)
    window.press("ctrl+f")
    assistant.find("Offline · 201")
    workshop = desk.rig.baresip("<sip:201@127.0.0.1>;auth_pass=word-201;answermode=manual")
    assistant.find("Free · 201")

    assistant.press("Send a message: Workshop")
    assistant.find("entry: Message (focused)")
    window.type("Is it mended?\n")
    workshop.wait_for("Is it mended?")
    assistant.find("Accepted by the server")
    window.press("ctrl+f")
    send = [MAYDAY, "messages", "send", "200", "Lunch?", *office.account("202")]
    desk.rig.start("sender", *send, MAYDAY_PASSWORD="word-202", MAYDAY_HOME="sender").finish()
    assistant.speech.wait_for("Message from 202: Lunch?")
    assistant.find("New messages: 1")

    caller = office.colleague(desk.rig, "202", "call", "201")
    assistant.press("Pick up: Workshop")
    caller.wait_for('"connected"')
    window.program.wait_for('"connected"')


class Headset:
    """A terminal that stands in for hidraw, in a mount namespace of the phone's own."""

    def __init__(self, folder):
        self.wire, self.device = os.openpty()
        tty.setraw(self.device)
        (folder / "class/hidraw/hidraw0/device").mkdir(parents=True)
        (folder / "class/hidraw/hidraw0/device/report_descriptor").write_bytes(HEADSET)
        for name in ["dev", "real"]:
            (folder / name).mkdir()
        terminal = os.ttyname(self.device).removeprefix("/dev/")
        for name, real in [("hidraw0", terminal), ("null", "null"), ("urandom", "urandom")]:
            (folder / "dev" / name).symlink_to(folder / "real" / real)
        mounts = "mount --rbind /dev real && mount --bind dev /dev && mount --bind class /sys/class"
        self.prefix = ["unshare", "--mount", "sh", "-c", f'{mounts} && exec "$@"', "sh"]

    def lights(self):
        assert select.select([self.wire], [], [], 30)[0]
        return os.read(self.wire, 2)[1]

    def send(self, buttons):
        os.write(self.wire, bytes([2, buttons]))


def test_a_headset_and_the_play_key_work_calls_and_a_program_is_told_of_them(desk):
    desk.bus()
    office.start(desk.rig)
    headset, program = Headset(desk.rig.folder), desk.rig.folder / "pop up"
    program.write_text('#!/bin/sh\necho "$#:$1:$CALLED_ACCOUNT:$MAYDAY_PASSWORD" >>opened\n')
    program.chmod(0o700)
    calls = f'headset_buttons = true\nmedia_keys = true\nopen = "{program}"\nblocked = ["202"]'
    window = open_phone(desk, calls, headset.prefix)

    def is_player():
        names = ["gdbus", "call", "--session", "-d", "org.freedesktop.DBus", "-o", "/"]
        return PLAYER[0] in ask(desk.rig, *names, "-m", "org.freedesktop.DBus.ListNames")

    office.colleague(desk.rig, "202", "call", "200").finish(1)
    assert not is_player()
    caller = office.colleague(desk.rig, "201", "call", "200")
    for lights, buttons in [(0b100, 0b01), (0b001, 0b11), (0b011, 0b00)]:
        assert headset.lights() == lights
        headset.send(buttons)
    caller.finish()
    assert headset.lights() == 0
    assert (desk.rig.folder / "opened").read_text() == "1:201:Office:\n"

    window.type("+442079460000\n")
    window.program.wait_for('"connected"', 2)
    assert window.program.events("attempt")[0]["request_uri"].startswith("sip:02079460000@")
    wait_until(is_player, str)
    desk.call(*PLAYER, "org.mpris.MediaPlayer2.Player.PlayPause")
    window.program.wait_for('"ended"', 3)
    wait_until(lambda: not is_player(), str)
