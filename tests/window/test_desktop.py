"""The window among other programs."""

import re
import time
from pathlib import Path

from rig import MAYDAY

TRAY = "org.kde.StatusNotifierWatcher"
LOGIN = ("org.freedesktop.login1", "/org/freedesktop/login1")
PORTAL = ("org.freedesktop.portal.Desktop", "/org/freedesktop/portal/desktop")
SETTINGS = "org.freedesktop.portal.Settings"
ADD_METHOD = "org.freedesktop.DBus.Mock.AddMethod"


def stored(desk):
    return {path: path.read_bytes() for path in desk.home.rglob("*") if path.is_file()}


def test_a_second_start_raises_the_first_and_fills_the_number(desk):
    desk.settle_in()
    window = desk.open("first")
    window.see("Recents")
    desk.rig.run("xdotool", "windowminimize", "--sync", window.id())
    window.wait(lambda: not window.id(), "the window to go")
    desk.rig.start("second", MAYDAY, "tel:+44-20-7946-0958").finish()
    window.wait_for_keyboard()
    # The caret beside it would spoil the last digit.
    window.see("44207946095")
    assert not window.program.events("attempt")


def test_the_demo_is_an_instance_apart(desk):
    desk.sound_card()
    lab = desk.lab()
    desk.settle_in("alice")
    before = stored(desk)
    demo = desk.open("demo", "demo", MAYDAY_PASSWORD="mayday")
    demo.see("Emergency calls ready")
    demo.press("ctrl+comma")
    demo.see("Do not disturb")
    demo.press(*["shift+Tab"] * 5, "Return")
    demo.see("Turn off")
    demo.type("112")
    demo.see("Emergency services")
    demo.press("Return")
    demo.program.wait_for('"connected"')
    assert {event["account"] for event in demo.program.events("attempt")} == {"Lab"}
    assert not lab.events("registered") and not lab.events("call")
    assert stored(desk) == before

    real = desk.open("real", "tel:201", MAYDAY_PASSWORD="mayday")
    lab.wait_for('"registered"')
    assert real.title() == "Mayday" and "Mayday demo" in demo.title()
    desk.open("another-demo", "demo")


def test_calls_reach_a_phone_in_the_tray_and_keep_the_machine_awake(desk):
    desk.bus()
    notes = desk.service("org.freedesktop.Notifications", "-t", "notification_daemon")
    desk.service(LOGIN[0], "-t", "logind")
    lab = desk.lab()
    desk.settle_in("alice")
    window = desk.open("phone", MAYDAY_PASSWORD="mayday")
    lab.wait_for('"registered"')
    window.see("Connected")
    window.press("ctrl+w")
    window.see("Calls cannot reach you")
    window.press("Escape")

    # As at login, the tray comes after the phone. Its name appears once it can be called.
    tray = desk.service("org.mayday.Test", "/StatusNotifierWatcher", TRAY)
    mock = ("org.mayday.Test", "/StatusNotifierWatcher")
    own = f"self.connection.request_name('{TRAY}')"
    desk.call(*mock, ADD_METHOD, TRAY, "RegisterStatusNotifierItem", "s", "", "")
    desk.call(*mock, ADD_METHOD, TRAY, "Appear", "", "", f'"{own}"')
    desk.call(*mock, f"{TRAY}.Appear")
    tray.wait_for("RegisterStatusNotifierItem")
    window.press("ctrl+w")
    notes.wait_for("Mayday is still running")
    window.wait(lambda: not window.id(), "the window to close")

    def ring():
        account = ["--user", "sip:bob@lab.test", "--proxy", "sip:127.0.0.1"]
        return desk.rig.mayday(
            "bob", "call", "sip:alice@lab.test", *account, MAYDAY_PASSWORD="mayday"
        )

    def inhibitors():
        return desk.call(*LOGIN, f"{LOGIN[0]}.Manager.ListInhibitors")

    caller = ring()
    notes.wait_for("Incoming call")
    caller.stop()
    notes.wait_for("Missed call")
    caller = ring()
    window.wait_for_keyboard()
    window.see("Incoming call")
    # A window that takes the keyboard ignores it for a second.
    window.wait(lambda: window.press("Return") or caller.events("connected"), "the answer")
    window.wait(lambda: "'sleep', 'Mayday'" in inhibitors(), "a bar on sleep")
    window.press("ctrl+q")
    window.see("This ends your call")
    window.press("Return", "ctrl+e")
    caller.finish()
    window.wait(lambda: "Mayday" not in inhibitors(), "sleep to be allowed")

    window.press("ctrl+w")
    window.wait(lambda: not window.id(), "the window to close")
    item = re.findall(r'RegisterStatusNotifierItem "(.*)"', tray.output())[0]
    desk.call(item, "/StatusNotifierItem", "org.kde.StatusNotifierItem.Activate", "0", "0")
    window.wait_for_keyboard()
    window.program.stop()
    lab.wait_for('"deregistered","user":"sip:alice')


def test_the_display_stays_lit_for_as_long_as_an_emergency_call(desk):
    desk.bus()
    name, path = "org.freedesktop.ScreenSaver", "/org/freedesktop/ScreenSaver"
    saver = desk.service(name, path, name)
    desk.call(name, path, ADD_METHOD, name, "Inhibit", "ss", "u", "'ret = 7'")
    desk.call(name, path, ADD_METHOD, name, "UnInhibit", "u", "", "")
    lab = desk.lab()
    desk.settle_in("alice")
    window = desk.open("phone", MAYDAY_PASSWORD="mayday")
    lab.wait_for('"registered"')
    window.see("Connected")
    assert "org.mayday.Mayday" not in saver.output()
    window.press("1", "1", "2", "Return")
    lab.wait_for('"connected"')
    saver.wait_for('Inhibit "org.mayday.Mayday"')
    assert "UnInhibit 7" not in saver.output()
    lab.type("hangup")
    saver.wait_for("UnInhibit 7")


def test_a_call_raises_a_minimised_window_and_is_answered_from_its_notification(desk):
    desk.bus()
    server = ("org.freedesktop.Notifications", "/org/freedesktop/Notifications")
    notes = desk.service(server[0], "-t", "notification_daemon")
    desk.call(*server, ADD_METHOD, server[0], "Notify", "susssasa{sv}i", "u", "'ret = 7'")
    lab = desk.lab()
    desk.settle_in("alice")
    card = desk.rig.folder / "bob.vcf"
    card.write_text("BEGIN:VCARD\nVERSION:3.0\nFN:Boathouse\nIMPP:sip:bob@lab.test\nEND:VCARD\n")
    desk.rig.start("import", MAYDAY, "contacts", "import", str(card)).finish()
    window = desk.open("phone", MAYDAY_PASSWORD="mayday")
    lab.wait_for('"registered"')
    desk.rig.run("xdotool", "windowminimize", "--sync", window.id())
    window.wait(lambda: not window.id(), "the window to go")
    account = ["--user", "sip:bob@lab.test", "--proxy", "sip:127.0.0.1"]
    bob = desk.rig.mayday("bob", "call", "sip:alice@lab.test", *account, MAYDAY_PASSWORD="mayday")
    notes.wait_for('"Boathouse"')
    window.wait(window.id, "the window to come back")
    press = [server[0], "ActionInvoked", "us", "[<uint32 7>, <'answer'>]"]
    desk.call(*server, "org.freedesktop.DBus.Mock.EmitSignal", *press)
    bob.wait_for('"connected"')
    notes.wait_for("CloseNotification 7")


def test_the_window_keeps_its_size(desk):
    desk.settle_in()
    window = desk.open("first")
    window.see("Recents")
    desk.rig.run("xdotool", "windowsize", "--sync", window.id(), "520", "610")
    window.wait(lambda: "  610" in (desk.home / "state.json").read_text(), "the size to be stored")
    window.program.stop()
    again = desk.open("second")
    again.see("Recents")
    assert again.size() == "520x610"


def test_it_follows_the_desktop_rests_and_takes_its_settings(desk):
    desk.bus()
    desk.service(*PORTAL, SETTINGS)
    desk.call(
        *PORTAL, ADD_METHOD, SETTINGS, "Read", "ss", "v", "'ret = dbus.UInt32(1, variant_level=2)'"
    )
    desk.settle_in()
    window = desk.open("phone", LANG="fr_FR.UTF-8")
    window.wait(window.is_dark, "the dark theme")
    light = "[<'org.freedesktop.appearance'>, <'color-scheme'>, <uint32 2>]"
    desk.call(
        *PORTAL, "org.freedesktop.DBus.Mock.EmitSignal", SETTINGS, "SettingChanged", "ssv", light
    )
    window.wait(lambda: not window.is_dark(), "the light theme")
    window.see("Numéro ou nom")

    def rests():
        """The window's thread is never run, for longer than a caret takes to blink."""
        pid = window.program.process.pid
        runs = Path(f"/proc/{pid}/task/{pid}/schedstat")
        before = runs.read_text()
        time.sleep(1.2)
        return runs.read_text() == before

    window.wait(rests, "the window to rest")

    window.press("ctrl+comma")
    window.see("Ne pas")
    window.press(*["shift+Tab"] * 7, "Return")
    window.see("Apparence")
    window.press(*["shift+Tab"] * 4, "space")
    entry = desk.rig.folder / ".config/autostart/Mayday.desktop"
    window.wait(lambda: entry.exists() and MAYDAY in entry.read_text(), "an autostart entry")

    window.press(*["shift+Tab"] * 2, "space")
    window.wait(lambda: window.size() == "800x1000", "twice the size")
