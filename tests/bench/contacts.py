"""The time to import 50,000 contacts, and to search them.

Usage: contacts.py MAYDAY
"""

import os
import sys
import tempfile
import time
from pathlib import Path

from figures import spread
from processes import run

COUNT = 50_000
IMPORTS, SEARCHES = 5, 21


def seconds(*command: str) -> float:
    began = time.monotonic()
    run(*command)
    return time.monotonic() - began


def searching(program: str, query: str) -> str:
    times = (1000 * seconds(program, "contacts", "list", query) for _ in range(SEARCHES))
    return f"{spread(times, '.0f')} ms"


def main(program: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        os.environ["MAYDAY_HOME"] = name
        cards = (
            f"BEGIN:VCARD\r\nVERSION:3.0\r\nFN:Büro {n * 7919 % COUNT:05} Südflügel\r\n"
            f"TEL;TYPE=work:+44 20 79{n:06}\r\nTEL;TYPE=cell:+44 7700 {n:06}\r\nEND:VCARD\r\n"
            for n in range(COUNT)
        )
        Path(name, "all.vcf").write_text("".join(cards))
        print(f"| {COUNT:,} contacts | The whole command |\n|---|---|")
        print(f"| Search with no contacts | {searching(program, '')} |")
        imports = []
        for number in range(IMPORTS):
            os.environ["MAYDAY_HOME"] = f"{name}/{number}"
            imports.append(seconds(program, "contacts", "import", f"{name}/all.vcf"))
        print(f"| Import | {spread(imports, '.1f')} s |")
        for kind, query in ("a name", "buro 4242"), ("a number", "7900 1234"), ("nobody", "zz"):
            print(f"| Search for {kind} | {searching(program, query)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
