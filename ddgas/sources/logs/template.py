"""File and column names with a member's number in them."""

import re

# Not str.format, which would let a spec reach attributes or ask for a gigabyte of padding.
_PLACEHOLDER = re.compile(r"\{(index|member)(?::0([1-9])d?)?\}")
_ATTEMPT = re.compile(r"\{\s*(?:i|idx|id|index|member)\b[^{}]*\}", re.IGNORECASE)


def check_template(name: str) -> None:
    """Raise ValueError for what looks like a placeholder and is none."""
    for attempt in _ATTEMPT.findall(name):
        if not _PLACEHOLDER.fullmatch(attempt):
            raise ValueError(
                f"{attempt} is not a placeholder; use {{index}}, {{member}} or, "
                "with leading zeros, {index:03}"
            )


def varies(name: str) -> bool:
    """Whether the name differs from member to member."""
    return _PLACEHOLDER.search(name) is not None


def fill(name: str, index: int, member: int) -> str:
    """The name for the member with this number in its group and in the network.

    >>> fill("unit{index:03}_of_{member}.csv", 7, 107)
    'unit007_of_107.csv'
    """
    numbers = {"index": index, "member": member}
    return _PLACEHOLDER.sub(lambda match: str(numbers[match[1]]).zfill(int(match[2] or 0)), name)
