"""How long an emergency call takes to reach a form that the network accepts.

Usage: fallback.py MAYDAY
"""

import json
import os
import subprocess
import sys
import tempfile

from figures import spread

RUNS = 5
NETWORKS = {"no-urn": "refuses the URN", "urn-dropped": "ignores the URN, as Asterisk does"}


def milliseconds(program: str, scenario: str) -> float:
    options = [f"--lab={scenario}", "--location", "none", "--duration", "0", "--no-devices"]
    output = subprocess.check_output(
        [program, "call", "112", "--json", *options], stderr=subprocess.DEVNULL
    )
    events = map(json.loads, output.splitlines())
    times = [float(each["t_ms"]) for each in events if each["event"] == "attempt"]
    return times[-1] - times[0]


def main(program: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        os.environ["MAYDAY_HOME"] = name
        print("| The network | From the first attempt to the one that connects |\n|---|---|")
        for scenario, network in NETWORKS.items():
            times = (milliseconds(program, scenario) for _ in range(RUNS))
            print(f"| It {network} | {spread(times, '.0f')} ms |")


if __name__ == "__main__":
    main(*sys.argv[1:])
