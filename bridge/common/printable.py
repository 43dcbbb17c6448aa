"""Makes text from outside, such as a device's name, safe to print."""

import unicodedata

_JOINERS = "\u200c\u200d"  # Persian, Indic scripts and emoji need them


def _is_harmless(character: str) -> bool:
    is_space = unicodedata.category(character) == "Zs"
    return character.isprintable() or is_space or character in _JOINERS


def is_printable(text: str) -> bool:
    """Whether the text is one line, with nothing that a terminal would take as a command."""
    return text.isprintable() or all(map(_is_harmless, text))


def printable(text: str, stand_in: str = "?") -> str:
    """Return the text with a stand-in for each character that `is_printable` refuses."""
    return "".join(character if _is_harmless(character) else stand_in for character in text)
