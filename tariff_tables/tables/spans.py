"""Cells that list words, or spans of hours."""

import re

HOUR_SPAN = re.compile(r"([0-9]{1,2})(?::00)?-([0-9]{1,2})(?::00)?")


def words(text: str) -> tuple[str, ...]:
    """Split a cell that lists several things, with spaces or commas between them."""
    return tuple(text.replace(",", " ").split())


def spans(text: str) -> tuple[str, ...]:
    return words(re.sub(r"\s*[-–—]\s*", "-", text).replace(";", " "))


def parse_hours(text: str) -> frozenset[int]:
    """Read `13-15 22-6`: each span holds its first hour and not its last. Empty is the whole day."""
    hours: list[int] = []
    for span in spans(text):
        match = HOUR_SPAN.fullmatch(span)
        if match is None or int(match[1]) > 24 or int(match[2]) > 24 or int(match[1]) == int(match[2]):
            raise ValueError(f"{span!r} is not a span of whole hours; write them as 13-15 22-6")
        start, end = int(match[1]), int(match[2])
        hours += [(start + step) % 24 for step in range((end - start) % 24 or 24)]
    if len(set(hours)) < len(hours):
        raise ValueError(f"{text!r} holds an hour twice")
    return frozenset(hours or range(24))
