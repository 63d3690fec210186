"""What keeps the sound whole, judged by tshark, the kernel and rtkit."""

from pathlib import Path

from rig import MAYDAY, hears, wait_until


def test_tshark_reads_copies_of_earlier_packets_once_there_is_loss(rig):
    # Two in 25 of the packets that begin as RTP does.
    rule = "meta l4proto udp @th,64,2 2 numgen inc mod 25 < 2 drop"
    rig.run(
        "nft", f"table ip lossy {{ chain in {{ type filter hook input priority 0; {rule}; }}; }}"
    )
    try:
        capture = rig.start("capture", "tshark", "-i", "lo", "-f", "udp", "-w", "all.pcap")
        capture.wait_for("Capture started")
        rig.lab()
        options = ["--proxy", "127.0.0.1", "--location", "none", "--codecs", "pcma"]
        phone = rig.mayday("alice", "call", "112", *options, "--duration", "5")
        phone.finish()
        capture.stop()
    finally:
        rig.run("nft", "delete table ip lossy")
    fields = ["rtp.p_type", "rtp.timestamp-offset", "rtp.block-length", "ip.dsfield.dscp"]
    read = ["tshark", "-r", "all.pcap", "-Y", "rtp.block-length == 160", "-T", "fields"]
    rows = rig.run(*read, *(f"-e{field}" for field in fields)).splitlines()
    assert rows.count("121,8,8,8\t320,160\t160,160\t46") > 50, set(rows)
    assert hears(phone.heard, 700)


def test_rtkit_raises_the_sound_of_a_phone_that_may_not_raise_itself(rig):
    bus = f"unix:path={rig.folder}/bus"
    rig.start("bus", "dbus-daemon", "--system", "--nofork", "--nopidfile", f"--address={bus}")
    wait_until((rig.folder / "bus").exists, lambda: "no bus")
    rig.env["DBUS_SYSTEM_BUS_ADDRESS"] = bus
    # polkitd becomes a user of its own, who must reach the bus.
    for folder in [rig.folder, rig.folder.parent, rig.folder.parent.parent]:
        folder.chmod(0o711)
    rig.start("polkit", "/usr/lib/polkit-1/polkitd").wait_for("Acquired the name")
    daemon = ["/usr/libexec/rtkit-daemon", "--stderr", "--no-canary", "--no-drop-privileges"]
    rig.start("rtkit", *daemon, "--no-chroot", "--no-limit-resources").wait_for("Running")
    rig.lab()
    unprivileged = ["setpriv", "--bounding-set=-sys_nice", "prlimit", "--nice=0"]
    call = ["call", "112", "--proxy", "127.0.0.1", "--location", "none", "--json"]
    phone = rig.start("alice", *unprivileged, MAYDAY, *call, MAYDAY_HOME=str(rig.folder / "alice"))

    def niceness():
        stats = (
            path.read_text() for path in Path(f"/proc/{phone.process.pid}/task").glob("*/stat")
        )
        return [stat.split(") ")[1].split()[16] for stat in stats if "(media)" in stat]

    phone.wait_for('"connected"')
    wait_until(lambda: niceness() == ["-11"], lambda: str(niceness()))
