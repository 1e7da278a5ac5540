"""The library's messages, with flags in place of Python's arguments."""

import re

_VALUED = (
    "x|y|decimal|negative|block|edges|interpolation|order|domain|low|high|center|cumulative|repeats"
    "|period|start"
)
_NAMES = "u_resolution|tail_resolution|tail_floor"
_REWRITES = (
    (r"direct=True accepts this at once; .*", "A --parameter with no range accepts this at once."),
    (r"\bdensity=False", "--no-density"),
    (r"\b(density|sort|cumulative|prove|discrete)=(True)?", r"--\1"),
    (r"\bfrom_logpdf\b|\bfrom_logpmf\b", "--log"),
    (rf'(?<![\w/.-])({_VALUED}|{_NAMES})="([^"]*)"', r"--\1 \2"),
    (r"\bdomain=\((\S+), (\S+)\)", r"--domain \1 \2"),
    (rf"(?<![\w/.-])({_VALUED}|{_NAMES})=(?=[\w'-])", r"--\1 "),
    (rf"(?<![\w/.-])({_VALUED})=", r"--\1"),
    (rf"(?<![\w/.-])({_NAMES}|breakpoints)\b", r"--\1"),
    (r"\b([Gg]ive|Restrict|[Rr]aise|smaller|as) (center|domain|order|period)\b", r"\1 --\2"),
    (r"^(center|domain|period|order|decimal|interpolation|workers)(?= must)", r"--\1"),
    (r"(--(?:u|tail))_", r"\1-"),
)


def with_flags(message: str) -> str:
    """The message on one line, as a user of the command needs it."""
    for pattern, replacement in _REWRITES:
        message = re.sub(pattern, replacement, message)
    return " ".join(message.split())
