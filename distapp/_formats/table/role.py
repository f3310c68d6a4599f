"""What a column is for, and how well a name fits that."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold().replace("ł", "l"))))


def words_of(name: str) -> list[str]:
    """The `key` of each word, as in "M-Tilt (deg)" or "mechanicalTilt"."""
    return [key(word) for word in re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name))]


@dataclass(frozen=True)
class Role:
    """What a column is for: its spellings, best first, and a pattern for what may follow them."""

    what: str
    spellings: str  # separated by commas
    ending: str = ""
    hints: str = ""  # parts of a name that suggest the role but do not prove it; separated by commas

    def rank(self, name: str) -> int | None:
        """Lower is better; None if `name` is no spelling of this role."""
        return _rank(self.spellings, self.ending, key(name))

    def fits(self, name: str) -> bool:
        return self.rank(name) is not None

    def resembles(self, name: str) -> bool:
        written = key(name)
        return self.fits(name) or any(hint in written for hint in _keys(self.hints))

    def is_misspelt(self, name: str) -> bool:
        """Whether the name, or the start or end of a word in it, is one slip from a spelling or a hint."""
        words = [key(name), *words_of(name)]
        return any(map(_slips(self.spellings, self.hints).search, words))


@cache
def _slips(spellings: str, hints: str) -> re.Pattern[str]:
    def near(word: str) -> str:
        """A short word has too many neighbours to lose or change a letter: tilt, tile."""
        slips = []
        for at in range(1, len(word)):
            start, letter, rest = word[:at], word[at], word[at + 1 :]
            slips += [f"{start}.{letter}{rest}", f"{start}{rest[:1]}{letter}{rest[1:]}"]
            slips += [f"{start}.?{rest}"] * (len(word) > 5)
        return "|".join(slips)

    whole, part = (
        "|".join(near(word) for word in _keys(text) if len(word) > 3) or "(?!)" for text in (spellings, hints)
    )
    return re.compile(f"^({whole})$|^({part})|({part})$")


@lru_cache(maxsize=16384)
def _rank(spellings: str, ending: str, written: str) -> int | None:
    for rank, spelling in enumerate(_keys(spellings)):
        if written.startswith(spelling) and re.fullmatch(f"({ending})?", written[len(spelling) :]):
            return 2 * rank + (written != spelling)
    return None


@cache
def _keys(spellings: str) -> list[str]:
    return [key(spelling) for spelling in spellings.split(",") if spelling]
