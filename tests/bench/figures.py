"""How the benchmarks write what they measured."""

from collections.abc import Iterable
from statistics import median


def spread(values: Iterable[float], form: str = ".3g") -> str:
    """The median, and the range."""
    ordered = sorted(values)
    return f"{median(ordered):{form}} ({ordered[0]:{form}} to {ordered[-1]:{form}})"
