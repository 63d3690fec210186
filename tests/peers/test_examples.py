"""The crates' examples, which `scripts/test` builds."""

from rig import HERE

EXAMPLES = HERE.parents[1] / "target/debug/examples"


def test_one_example_calls_the_lab_and_the_other_judges_the_capture(rig):
    lab = rig.lab()
    rig.start("dial", str(EXAMPLES / "dial")).finish()
    lab.type("quit")
    lab.finish()
    [call], [ended] = lab.events("call"), lab.events("ended")
    assert call["service"] == "urn:service:sos" and "48.2" in str(call["location"])
    assert ended["by"] == "caller" and lab.events("deregistered")
    assert "urn:service:sos: " in rig.run(str(EXAMPLES / "verdict"), "lab.pcap")

    (rig.folder / "bare.txt").write_text("INVITE urn:service:sos SIP/2.0\nCall-ID: 1\n")
    bare = rig.start("bare", str(EXAMPLES / "verdict"), "bare.txt")
    bare.finish(1)
    assert "fails headers" in bare.output()
