"""Text that is safe to show."""


def printable(text: str) -> str:
    r"""The text with control characters spelled out, so that a name cannot drive the terminal.

    >>> print(printable("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
