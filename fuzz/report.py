"""Prints the table of docs/security.md from the logs that scripts/fuzz leaves in fuzz/logs."""

import re
from pathlib import Path


def numbers(pattern: str, log: str) -> list[float]:
    return [float(each) for each in re.findall(pattern, log, re.MULTILINE)]


print("| Target | CPU seconds | Inputs | Edges | Reached |\n|---|---|---|---|---|")
for path in sorted((Path(__file__).parent / "logs").glob("*.log")):
    log = path.read_text("utf-8", errors="replace")
    seconds = sum(numbers(r"^cpu seconds: ([\d.]+)", log))
    inputs = sum(numbers(r"^stat::number_of_executed_units: *(\d+)", log))
    edges = numbers(r" cov: (\d+)", log)[-1:] or [0]
    reached = re.findall(r"^reached: (.*)", log, re.MULTILINE)[-1:] or [""]
    print(f"| `{path.stem}` | {seconds:,.0f} | {inputs:,.0f} | {edges[0]:,.0f} | {reached[0]} |")
