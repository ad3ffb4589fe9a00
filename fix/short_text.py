"""Text(58) for a client that cannot take a long one."""

import re
from typing import Final

_LETTER: Final = re.compile(r"[A-Za-z]: ")
# A last bracket after a space, with those nested in it: " (EDGA Rule 11.21(c)(2))", but not "Price(44)".
_CITATION: Final = re.compile(r" \((?:[^()]|\([^()]*\))*\)$")
_CUT: Final = "..."


def shorten(text: str, limit: int) -> str:
    """The text in at most `limit` characters, or whole if the limit is 0.

    The sentence gives way first, since a program reads the letter before it and a person needs the citation
    after it. If those two alone are too long, the citation loses its first words, and at last goes.
    """
    if not limit or len(text) <= limit:
        return text
    letter = text[:3] if _LETTER.match(text) else ""
    found = _CITATION.search(text, len(letter))
    citation = found[0] if found else ""
    sentence = text[len(letter) : len(text) - len(citation)]
    room = limit - len(letter) - len(citation) - len(_CUT)
    if room > 0:
        return f"{letter}{sentence[:room].rstrip()}{_CUT}{citation}"
    words = citation[2:-1].split()
    while words:
        if len(bare := f"{letter}({' '.join(words)})") <= limit:
            return bare
        del words[0]
    return shorten(letter + sentence, limit) if citation else text[:limit].rstrip()
