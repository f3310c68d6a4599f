"""The address of a map tile server, which goes into a page and its content security policy."""

import re

TILES_URL_RULE = "an address such as https://tiles.example.org/{z}/{x}/{y}.png, with one host and no password"
_ADDRESS = re.compile(r"(?P<origin>https?://[a-z0-9-]+(\.[a-z0-9-]+)*(:[0-9]{1,5})?)/\S*", re.I | re.ASCII)


def is_tiles_url(url: str) -> bool:
    fields = set(re.findall(r"\{[^}]*\}", url))
    return _ADDRESS.fullmatch(url) is not None and fields == {"{z}", "{x}", "{y}"}


def tiles_origin(url: str) -> str:
    """The scheme, host and port."""
    found = _ADDRESS.fullmatch(url)
    if found is None:
        raise ValueError(f"{url!r} is not {TILES_URL_RULE}")
    return found["origin"]
