"""AMR and AMR-WB, judged by baresip's codecs and by tshark's reading of the packets."""

import pytest
from rig import hears


@pytest.mark.parametrize("codec", ["amr-wb", "amr"])
def test_octet_aligned_amr_is_heard_both_ways_with_baresip(rig, codec):
    peer = rig.baresip("<sip:bare@127.0.0.1>;regint=0")
    options = ["--codecs", codec, "--duration", "3"]
    phone = rig.mayday("alice", "call", "sip:bare@127.0.0.1:5090", *options)
    phone.finish()
    peer.stop()
    assert phone.events("connected")[0]["codec"] == codec
    assert hears(phone.heard, 440) and rig.baresip_hears(700)


def test_tshark_reads_an_emergency_calls_bandwidth_efficient_amr_wb_as_speech_alone(rig):
    capture = rig.start("capture", "tshark", "-i", "lo", "-f", "udp", "-w", "all.pcap")
    capture.wait_for("Capture started")
    rig.lab()
    options = ["--proxy", "127.0.0.1", "--profile", "ims", "--location", "none"]
    phone = rig.mayday("alice", "call", "112", *options, "--codecs", "amr-wb", "--duration", "2")
    phone.finish()
    capture.stop()
    read = ["tshark", "-r", "all.pcap", "-o", "amr.encoding.version:RFC 3267 BW-efficient"]
    frames = rig.run(*read, "-Y", "amr.wb.toc.ft", "-T", "fields", "-e", "amr.wb.toc.ft").split()
    assert len(frames) > 100 and set(frames) == {"8"}
    assert not rig.run(*read, "-Y", "amr.wb.toc.ft && _ws.expert")
    assert hears(phone.heard, 700)
