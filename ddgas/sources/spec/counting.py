"""Counting values and rows without parsing them, so that a huge file is refused at once."""

import re

import numpy as np

# Where separators may be mere text: comments, and the values of the keys that take free text.
_FREE_TEXT = (r"#.*", r"name[\"']?:.{0,200}", r"file[\"']?:.{0,200}")
_HEADER = re.compile(r"^(?!\s*[#%/]).*\bfrom\b.*", re.IGNORECASE | re.MULTILINE)
_PREAMBLE = 100_000  # characters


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


def fewest_edges(text: str) -> int:
    """The lines under an edge file's header that start with a digit or a letter, maybe quoted.

    >>> fewest_edges("2 lines\\nfrom,to\\n0,1\\n\\n# 3,4\\n1,2\\n")
    2
    """
    headers = list(_HEADER.finditer(text[:_PREAMBLE]))
    if not headers:
        return 0
    body = text[headers[-1].end() :].encode(errors="replace").translate(None, b'" \t')
    codes = np.frombuffer(body, dtype=np.uint8)
    firsts = codes[1:][codes[:-1] == ord("\n")]
    return int(np.count_nonzero(np.char.isalnum(firsts.view("S1"))))
