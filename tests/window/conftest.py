"""These tests dial 112, so they refuse to run where anything but loopback could be reached."""

import socket
from collections.abc import Iterator
from pathlib import Path

import pytest
from desk import Desk
from rig import Rig


@pytest.fixture
def desk(tmp_path: Path) -> Iterator[Desk]:
    interfaces = [name for _, name in socket.if_nameindex()]
    assert not any(name.startswith(("e", "w")) for name in interfaces), "use scripts/test-window"
    rig = Rig(tmp_path)
    try:
        yield Desk(rig)
    finally:
        for program in reversed(rig.programs):
            program.stop()
