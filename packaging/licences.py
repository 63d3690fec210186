"""Collects the licence texts of all that is built into the program.

Usage: licences.py TARGET OUTPUT
"""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LICENCE_FILE = re.compile(r"(licen[sc]e|copying|notice|unlicense)(?!.*\.rs$)", re.IGNORECASE)


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], cwd=ROOT, encoding="utf-8")


def texts(crate: Path) -> set[str]:
    # Bundled C libraries, such as libopus, keep their licences a level or two down.
    files = (path for depth in ("*", "*/*", "*/*/*") for path in crate.glob(depth))
    found = (path for path in files if LICENCE_FILE.match(path.name) and path.is_file())
    return {path.read_text("utf-8", errors="replace").strip() for path in found}


def main(target: str, output: str) -> None:
    tree = cargo("tree", "-p", "mayday", "-e", "normal", "--prefix", "none", "--target", target)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    metadata = json.loads(cargo("metadata", "--format-version", "1", "--filter-platform", target))

    index = ["Mayday contains the following work of others.", "", "The Inter font: OFL-1.1"]
    users: dict[str, list[str]] = defaultdict(list)
    users[(ROOT / "assets/fonts/Inter-LICENSE.txt").read_text("utf-8")].append("The Inter font")
    for crate in metadata["packages"]:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in linked:
            name = f"{crate['name']} {crate['version']}"
            index.append(f"{name}: {crate['license']} ({crate['repository'] or 'no address'})")
            for text in sorted(texts(Path(crate["manifest_path"]).parent)):
                users[text].append(name)

    sections = [f"{'=' * 79}\n" + "\n".join(names) + f"\n\n{text}" for text, names in users.items()]
    Path(output).write_text("\n\n".join(["\n".join(index), *sections]) + "\n", "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
