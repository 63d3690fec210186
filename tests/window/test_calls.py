"""Whole calls, by keyboard alone."""

import itertools
import wave

import numpy as np
from rig import MAYDAY, tone_blocks, wait_until

NOTES = [700, 1300, 900, 1700, 1100, 1500]


def write_tune(path):
    """Notes with rests between them. Noise suppression would take one steady tone for a hum."""
    time = np.arange(4800) / 16000
    bars = [np.append(np.sin(2 * np.pi * hertz * time), np.zeros(8000)) for hertz in NOTES]
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 16000, 0, "NONE", ""))
        file.writeframes((8000 * np.concatenate(bars * 12)).astype("<i2").tobytes())
    return str(path)


def hang_up_emergency_call(window):
    ended = len(window.program.events("ended"))
    window.press("Escape", "Escape", "ctrl+e")
    window.see("Hang up the emergency call")
    assert len(window.program.events("ended")) == ended
    window.press("Tab", "Return")
    window.program.wait_for('"ended"', ended + 1)


def test_the_demo_connects_through_a_380_with_sound_both_ways(desk):
    speaker = desk.sound_card()
    window = desk.open("demo", "demo")
    window.see("Emergency calls ready")
    assert window.title() == "Mayday demo"
    window.type("112\n")
    window.see("This network takes emergency calls", "Your location was sent", "Harbour St")
    phone = window.program
    assert [event["emergency"] for event in phone.events("registered")] == [False, True]
    assert phone.events("alternative_service")[0]["action"] == "emergency-registration"

    # The answering point echoes, so these notes have been there and back.
    desk.rig.start("voice", "paplay", "-d", "voice", write_tune(desk.rig.folder / "tune.wav"))
    window.wait(lambda: sum(any(tone_blocks(speaker, note)) for note in NOTES) >= 3, "the echo")

    hang_up_emergency_call(window)
    assert phone.events("ended")[0]["by"] == "local"
    window.see("Emergency calls ready")
    window.press("ctrl+q")
    phone.finish()


def test_from_the_first_run_to_the_end_of_an_emergency_call(desk):
    desk.sound_card()
    lab = desk.lab(
        "--subscriber=desk:sesame", "--scenario=380-emergency-registration", "--domain=127.0.0.1"
    )
    window = desk.open("phone")
    window.see("Try the demo")
    window.press("Return")
    window.see("Your account")
    window.type("desk@127.0.0.1\tsesame\n")
    window.see("Connected")
    assert lab.events("registered")[0]["user"] == "sip:desk@127.0.0.1"
    window.press("Return")
    window.see("Where are you")
    window.type("Harbour St\t12\t3\t\t\tPortsmouth\tgb\n")
    window.see("Can you be heard")
    window.press("Return")
    window.see("Before you rely on it")
    window.press("Return")
    window.see("Recents")

    window.type("echo\n")
    window.see("Connected", "Transfer")
    window.press("ctrl+e")
    window.see("Recents")
    window.type("112\n")
    window.see("This network takes emergency calls", "Your location was sent")
    ordinary, emergency = lab.events("call")
    assert (ordinary["service"], ordinary["location"]) == ("echo", None)
    assert emergency["service"] == "urn:service:sos" and "Harbour St" in emergency["location"]
    assert lab.events("registered")[-1]["emergency"]

    window.type("smoke")
    window.see("You wrote")
    window.press("Return")
    lab.wait_for("smoke")
    hang_up_emergency_call(window)
    lab.wait_for('"ended"', 2)
    window.see("Recents")
    window.press("ctrl+r")
    window.see("echo", "112")


def test_an_emergency_call_outlives_the_display(desk):
    lab = desk.lab()
    desk.settle_in()
    window = desk.open("phone")
    window.see("Recents")
    window.type("112\n")
    phone = window.program
    phone.wait_for('"connected"')
    desk.rig.run("xdotool", "windowkill", window.id())
    phone.wait_for("the emergency call goes on")
    lab.type("type Hello?")
    wait_until(
        lambda: "Hello?" in "".join(each["text"] for each in phone.events("text")), phone.output
    )
    desk.open("second")
    lab.type("hangup")
    phone.finish(1)
    assert [event["by"] for event in lab.events("ended")] == ["answering-point"]


def test_a_double_click_on_answer_does_not_hang_up(desk):
    lab = desk.lab()
    desk.settle_in("alice")
    window = desk.open("phone", MAYDAY_PASSWORD="mayday")
    lab.wait_for('"registered"')
    account = ["--user", "sip:bob@lab.test", "--proxy", "sip:127.0.0.1"]
    desk.rig.mayday("bob", "call", "sip:alice@lab.test", *account, MAYDAY_PASSWORD="mayday")
    window.see("Incoming call")
    desk.rig.run("xdotool", "mousemove", "--window", window.id(), "300", "658")
    desk.rig.run("xdotool", "click", "--repeat", "2", "--delay", "300", "1")
    window.see("Transfer")
    assert not window.program.events("ended")
    desk.rig.run("xdotool", "click", "1")
    window.program.wait_for('"ended"')


def test_remote_works_an_ordinary_call_and_leaves_an_emergency_call_alone(desk):
    def remote(action, status=0):
        command = desk.rig.start(f"remote-{next(runs)}", MAYDAY, "remote", action, "--json")
        command.finish(status)
        return command.output()

    runs = itertools.count()
    lab = desk.lab()
    desk.settle_in("alice")
    assert "no Mayday window" in remote("status", 1)
    window = desk.open("phone", MAYDAY_PASSWORD="mayday")
    lab.wait_for('"registered"')
    account = ["--user", "sip:bob@lab.test", "--proxy", "sip:127.0.0.1"]
    bob = desk.rig.mayday("bob", "call", "sip:alice@lab.test", *account, MAYDAY_PASSWORD="mayday")
    window.program.wait_for('"incoming"')
    remote("answer")
    bob.wait_for('"connected"')
    remote("mute")
    window.wait(lambda: '"muted":true' in remote("status"), "the call to be muted")
    remote("hangup")
    window.program.wait_for('"ended"')

    window.see("Recents")
    window.type("112\n")
    window.program.wait_for('"connected"', 2)
    assert "only in the window" in remote("hangup", 1)
    assert '"emergency":true' in remote("status")
