"""Text for people, also on a console that cannot show every character, as a pipe on Windows."""

import sys
import unicodedata

_SPELLED = {
    "≤": "<=", "≥": ">=", "−": "-", "–": "-", "—": "-", "─": "-", "×": "x", "·": "*", "±": "+-",
    "√": "sqrt ", "∞": "inf", "≈": "~", "→": "->", "‖": "||", "⊙": "*", "²": "^2", "µ": "u",
    "Φ": "Phi", "‘": "'", "’": "'",
}  # fmt: skip


def in_ascii(text: str) -> str:
    """Our own symbols spelled out. Other characters become escapes, so names stay distinct."""

    def spelled(character: str) -> str:
        alike = _SPELLED.get(character) or unicodedata.normalize("NFKC", character)
        return alike if alike.isascii() else character.encode("ascii", "backslashreplace").decode()

    return "".join(map(spelled, text))


def printable(text: str) -> str:
    """`text`, with whatever standard output could not encode put in ASCII."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    errors = getattr(sys.stdout, "errors", None) or "strict"

    def shown(character: str) -> str:
        try:
            character.encode(encoding, errors)
        except (UnicodeError, LookupError):
            return in_ascii(character)
        return character

    return text if text.isascii() else "".join(map(shown, text))


def counted(count: int, noun: str) -> str:
    """Such as "1 round" and "2,000 rounds"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def one_line(text: str) -> str:
    """`text` with a space for each line break or other control code."""
    return "".join(char if char.isprintable() else " " for char in text)
