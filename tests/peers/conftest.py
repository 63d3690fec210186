"""These tests dial 112, so they refuse to run where anything but loopback could be reached."""

import socket
from collections.abc import Iterator
from pathlib import Path

import pytest
from lan import Lan
from nat import Internet
from rig import Rig


@pytest.fixture
def rig(tmp_path: Path) -> Iterator[Rig]:
    interfaces = [name for _, name in socket.if_nameindex()]
    assert not any(name.startswith(("e", "w")) for name in interfaces), "use scripts/test-peers"
    started = Rig(tmp_path)
    yield started
    for program in reversed(started.programs):
        program.stop()


@pytest.fixture
def internet(rig: Rig) -> Internet:
    return Internet(rig)


@pytest.fixture
def lan(rig: Rig) -> Iterator[Lan]:
    yield Lan(rig)
    rig.run("ip", "link", "delete", "lan0")
