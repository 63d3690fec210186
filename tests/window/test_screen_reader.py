"""The window as a screen reader meets it: read and worked through AT-SPI alone."""

import signal
from pathlib import Path

from desk import ask
from rig import wait_until

ASSISTANT = ["/usr/bin/python3", str(Path(__file__).with_name("assistant.py"))]


class Assistant:
    def __init__(self, desk):
        self.rig = desk.rig
        desk.bus()
        self.rig.env["GSETTINGS_BACKEND"] = "memory"
        launcher = ["/usr/libexec/at-spi-bus-launcher", "--launch-immediately"]
        self.launcher = self.rig.start("a11y", *launcher)
        self.rig.run("gdbus", "wait", "--session", "--timeout=30", "org.a11y.Bus")
        setting = ["org.a11y.Status", "IsEnabled", "<true>"]
        desk.call("org.a11y.Bus", "/org/a11y/bus", "org.freedesktop.DBus.Properties.Set", *setting)
        self.speech = self.rig.start("speech", *ASSISTANT, "listen")
        self.speech.wait_for("listening")

    def read(self):
        return ask(self.rig, *ASSISTANT, "read")

    def find(self, *lines):
        wait_until(lambda: all(line in self.read() for line in lines), self.read)

    def press(self, name):
        self.find(f": {name}")
        self.rig.run(*ASSISTANT, "press", name)

    def write(self, name, text):
        self.find(f": {name}")
        self.rig.run(*ASSISTANT, "write", name, text)


def test_from_the_first_run_to_the_end_of_an_emergency_call(desk):
    desk.sound_card()
    lab = desk.lab("--subscriber=desk:sesame", "--domain=127.0.0.1")
    assistant = Assistant(desk)
    phone = desk.open("phone").program
    assistant.find("push button: Add an account (focused)")
    assistant.press("Add an account")
    assistant.write("SIP address", "desk@127.0.0.1")
    assistant.write("Password", "sesame")
    assistant.find("entry: SIP address (focused) desk@127.0.0.1", "password text: Password ••••••")
    assistant.press("Connect")
    assistant.speech.wait_for("Connected")
    assistant.press("Continue")
    assistant.write("Street", "Harbour St")
    assistant.write("Country", "GB")
    assistant.press("Save")
    assistant.find("Can you be heard?")
    assistant.press("Continue")
    assistant.press("I understand")

    for key in ["1", "1", "2 ABC"]:
        assistant.press(key)
    assistant.press("Emergency call")
    assistant.speech.wait_for("Emergency services: Connected")
    assistant.speech.wait_for("Your location was sent, Harbour St")
    field = "Type here: they see each letter"
    assistant.write(field, "smoke")
    assistant.press(field)
    lab.wait_for("smoke")
    lab.type("type Leave the house")
    assistant.speech.wait_for("Leave the house")
    assistant.press("Hang up")
    assistant.find("dialog: Hang up the emergency call?", "Stay on the call (focused)")
    assert not phone.events("ended")
    assistant.press("Hang up")
    phone.wait_for('"ended"')


def test_a_call_is_not_held_up_by_an_accessibility_bus_that_hangs(desk):
    desk.lab()
    desk.settle_in()
    assistant = Assistant(desk)
    window = desk.open("phone")
    assistant.find("entry: Number or name (focused)")
    launcher = assistant.launcher.process.pid
    for daemon in Path(f"/proc/{launcher}/task/{launcher}/children").read_text().split():
        desk.rig.run("kill", f"-{signal.SIGSTOP.value}", daemon)
    window.type("112\n")
    window.program.wait_for('"connected"')
    window.see("say where you are")
