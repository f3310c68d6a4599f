"""Finding a name again after a spreadsheet or a typist has had it."""

from collections import defaultdict
from collections.abc import Iterable

from distapp._formats.table.base import trim
from distapp._formats.table.role import key


def bare_id(text: str) -> str:
    """What is left of an id without its case, punctuation and leading zeros."""
    return key(text).lstrip("0") or text


class Names:
    def __init__(self, names: Iterable[str]) -> None:
        self.exact = dict.fromkeys(names)
        self._loose, self._unpadded = defaultdict(list), defaultdict(list)
        for name in self.exact:
            self._loose[trim(name).casefold()].append(name)
            self._unpadded[name.lstrip("0")].append(name)

    def find(self, text: str) -> str | None:
        """None unless just one name can be meant."""
        matches = [text] if text in self.exact else self._loose.get(trim(text).casefold(), [])
        return matches[0] if len(matches) == 1 else None

    def padded(self, text: str) -> list[str]:
        """The names that are `text` once their leading zeros are gone."""
        return self._unpadded.get(text, []) if text else []
