"""Counting values and rows without parsing them, so that a huge file is refused at once."""

import re
from typing import BinaryIO

import numpy as np

# Where separators may be mere text: comments, and the values of the keys that take free text.
_FREE_TEXT = (r"#.*", r"name[\"']?:.{0,200}", r"file[\"']?:.{0,200}")
_HEADER = re.compile(rb"^(?![#%/])(?=.*to).*from.*", re.IGNORECASE | re.MULTILINE)
_BLOCK = 2**18  # bytes
_ONE_LINE_END = bytes.maketrans(b"\r", b"\n")
_IS_ALPHANUMERIC = np.array([bytes([code]).isalnum() for code in range(256)])


def fewest_values(text: str) -> int:
    """A low estimate of the number of values in a YAML text, from its punctuation.

    Each value is an entry of a block list, after a dash; or of a mapping, after a colon; or of
    brackets, after the opening one or a comma. The last two overlap, so the larger count is used.

    >>> fewest_values("edges:\\n- {from: 0, to: 1}  # a, b\\n- [1, 2, 3, []]")
    8
    """
    for pattern in _FREE_TEXT:
        text = re.sub(pattern, "", text)
    codes = np.frombuffer(b"\n" + text.encode(errors="replace"), dtype=np.uint8)
    before_blank = np.append(codes[1:] <= ord(" "), True)
    colons = np.count_nonzero((codes == ord(":")) & before_blank)
    shown = codes != ord(" ")
    marks, before_blank = codes[shown], before_blank[shown]
    dashes = np.count_nonzero((marks[:-1] == ord("\n")) & ((marks == ord("-")) & before_blank)[1:])
    marks = marks[marks > ord(" ")]
    opens = (marks == ord(",")) | (marks == ord("[")) | (marks == ord("{"))
    closes = (marks == ord("]")) | (marks == ord("}"))
    return int(dashes + max(colons, np.count_nonzero(opens[:-1] & ~closes[1:])))


def fewest_edges(stream: BinaryIO, enough: int) -> int:
    """The lines under an edge file's header that start with a digit or a letter, maybe quoted.

    Counting stops once there are more than `enough`.

    >>> from io import BytesIO
    >>> fewest_edges(BytesIO(b"2 lines\\nfrom,to\\n0,1\\n\\n# 3,4\\n1,2\\n"), 10)
    2
    """

    def read() -> bytes:  # zero bytes are those of UTF-16
        return stream.read(_BLOCK).translate(_ONE_LINE_END, b'" \t\0')

    block, rows = read(), 0
    header = _HEADER.search(block)
    block = block[header.end() :] if header else b""
    while len(block) > 1 and rows <= enough:
        codes = np.frombuffer(block, dtype=np.uint8)
        rows += int(np.count_nonzero(_IS_ALPHANUMERIC[codes[1:][codes[:-1] == ord("\n")]]))
        block = block[-1:] + read()
    return rows
