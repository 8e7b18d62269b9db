"""Text for a stream that cannot hold Greek letters, such as output redirected to a file on Windows."""

import codecs
import sys
import unicodedata

HANDLER = "dnsts-spell-out"

_SPELLINGS = {"φ": "phi", "λ": "lambda", "τ": "tau", "χ": "chi", "θ": "theta", "σ": "sigma", "β": "beta", "Δ": "D"}
_SPELLINGS |= {"−": "-", "±": "+/-", "≤": "<=", "≥": ">=", "×": "x", "²": "^2", "“": '"', "”": '"'}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    escaped = character.encode("ascii", "backslashreplace").decode()
    return _SPELLINGS.get(character, unaccented or escaped), error.start + 1


codecs.register_error(HANDLER, _spell_out)


def printable(text: str) -> str:
    """The text, with any character that standard output cannot take spelt out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, HANDLER).decode(encoding)
