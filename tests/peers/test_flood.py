"""An emergency call while strangers flood the phone."""

import re
import time
from pathlib import Path

from rig import HERE, tone_blocks


def resident_kib(program):
    return int(
        re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{program.process.pid}/status").read_text())[1]
    )


def test_a_call_connects_and_stays_clear_under_2000_stray_requests_a_second(rig):
    rig.answering_point()
    flood = rig.start(
        *["flood", "sipp", "127.0.0.1:5062", "-sf", str(HERE / "stray.xml"), "-i", "127.0.0.1"],
        *["-p", "5082", "-mp", "6100", "-r", "2000", "-m", "40000", "-nostdin", "-nd"],
    )
    options = ["--proxy", "127.0.0.1:5080", "--listen", "127.0.0.1:5062", "--duration", "19"]
    phone = rig.mayday("alice", "call", "112", *options, "--location", "geo:48.2,16.37")
    phone.wait_for('"connected"')
    time.sleep(4)
    early = resident_kib(phone)
    time.sleep(13)
    assert resident_kib(phone) < early + 2048
    phone.finish()
    flood.finish()
    blocks = tone_blocks(phone.heard, 700)[10:180]
    assert len(blocks) == 170 and sum(blocks) >= 0.95 * len(blocks)
    assert phone.events("ended")[0]["packets_lost"] == 0 and len(phone.output()) < 4096
