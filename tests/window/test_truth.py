"""What the window says of its readiness, while the world around it changes."""

import zipfile

from rig import MAYDAY


def warned(window, kind):
    return [event for event in window.program.events("warning") if event["kind"] == kind]


def add_place(desk, name, street):
    address = ["--civic", f"street={street}", "--civic", "country=GB"]
    desk.rig.start(f"add-{name}", MAYDAY, "place", "add", name, *address).finish()


def test_ready_follows_the_proxy_the_devices_the_places_and_a_test_call(desk):
    desk.sound_card()
    desk.settle_in()
    window = desk.open("phone")
    window.see("Emergency calls may fail", "does not answer")
    lab = desk.lab()
    window.see("No address for emergency calls")
    add_place(desk, "Office", "Harbour")
    window.see("Emergency calls ready", "never tested", "Harbour")

    desk.rig.run("pactl", "set-source-mute", "microphone", "1")
    window.see("microphone is muted")
    desk.rig.run("pactl", "set-source-mute", "microphone", "0")
    desk.rig.run("pactl", "set-sink-volume", "speaker", "0")
    window.see("speaker is muted")
    desk.rig.run("pactl", "set-sink-volume", "speaker", "100%")
    desk.rig.run("pactl", "set-default-source", "speaker.monitor")
    window.see("No microphone")
    desk.rig.run("pactl", "set-default-source", "microphone")
    kinds = ["unreachable", "no_location", "muted_microphone", "muted_speaker", "no_microphone"]
    assert [len(warned(window, kind)) for kind in kinds] == [1] * 5

    desk.rig.start("test", MAYDAY, "call", "--test", "--duration", "0", "--no-devices").finish()
    window.see("Emergency calls ready", "Tested on")
    add_place(desk, "Home", "Millpond")
    window.see("Millpond")
    window.type("112\n")
    window.see("Your location was sent")
    assert "Millpond" in lab.events("call")[-1]["location"]


def test_a_stored_place_is_sent_with_one_press_and_support_gets_a_file_without_it(desk):
    lab = desk.lab()
    desk.sound_card()
    desk.settle_in("alice")
    add_place(desk, "Office", "Harbour")
    window = desk.open("phone", MAYDAY_PASSWORD="mayday")
    window.see("Where are you")
    window.type("112\n")
    window.see("Connected", "Harbour")
    assert lab.events("call")[0]["location"] is None
    window.press("Tab", "Return")
    window.see("Your location was sent")
    assert "Harbour" in lab.events("location")[0]["location"]

    lab.type("hangup")
    window.program.wait_for('"ended"')
    window.press("ctrl+comma")
    window.see("Save a file for support")
    window.press(*["shift+Tab"] * 8, "Return")
    window.see("Saved as")
    (path,) = desk.home.glob("mayday-support-*.zip")
    with zipfile.ZipFile(path) as archive:
        text = "".join(archive.read(name).decode() for name in archive.namelist())
    assert "UPDATE sip:" in text and "Harbour" not in text
