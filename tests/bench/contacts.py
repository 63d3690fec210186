"""The time to import 50,000 contacts, and to search them.

Usage: contacts.py MAYDAY
"""

import os
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from processes import run

COUNT = 50_000


def seconds(*command: str) -> float:
    began = time.monotonic()
    run(*command)
    return time.monotonic() - began


def searching(program: str, query: str) -> float:
    return median(seconds(program, "contacts", "list", query) for _ in range(21))


def main(program: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        os.environ["MAYDAY_HOME"] = name
        cards = (
            f"BEGIN:VCARD\r\nVERSION:3.0\r\nFN:Büro {n * 7919 % COUNT:05} Südflügel\r\n"
            f"TEL;TYPE=work:+44 20 79{n:06}\r\nTEL;TYPE=cell:+44 7700 {n:06}\r\nEND:VCARD\r\n"
            for n in range(COUNT)
        )
        Path(name, "all.vcf").write_text("".join(cards))
        start = searching(program, "")
        imported = seconds(program, "contacts", "import", f"{name}/all.vcf")
        print(f"| {COUNT:,} contacts | Time |\n|---|---|\n| Import | {imported:.1f} s |")
        for kind, query in ("a name", "buro 4242"), ("a number", "7900 1234"), ("nobody", "zz"):
            search = searching(program, query) - start
            print(f"| Search for {kind} | {1000 * search:.1f} ms |")
        print(f"| The program's own start, left out of each search | {1000 * start:.1f} ms |")


if __name__ == "__main__":
    main(*sys.argv[1:])
