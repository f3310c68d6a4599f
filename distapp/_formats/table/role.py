"""What a column is for, and how well a name fits that."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache


def key(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold().replace("ł", "l"))))


@dataclass(frozen=True)
class Role:
    """What a column is for: its spellings, best first, and a pattern for what may follow them."""

    what: str
    spellings: str  # separated by commas
    ending: str = ""
    hints: str = ""  # parts of a name that suggest the role but do not prove it; separated by commas

    def rank(self, name: str) -> int | None:
        """Lower is better; None if `name` is no spelling of this role."""
        written = key(name)
        for rank, spelling in enumerate(_keys(self.spellings)):
            if written.startswith(spelling) and re.fullmatch(f"({self.ending})?", written[len(spelling) :]):
                return 2 * rank + (written != spelling)
        return None

    def fits(self, name: str) -> bool:
        return self.rank(name) is not None

    def resembles(self, name: str) -> bool:
        written = key(name)
        return self.fits(name) or any(hint in written for hint in _keys(self.hints))


@cache
def _keys(spellings: str) -> list[str]:
    return [key(spelling) for spelling in spellings.split(",") if spelling]
