"""A digest of all in an instance that bears on a plan's score. Stored runs hold it, so it never changes."""

import hashlib
import json
from dataclasses import fields
from typing import Any

import numpy as np

from distapp._formats.instance_tables import RECEIVER
from distapp._formats.link_files import ORIGINS, passing_over
from distapp._formats.link_tables import EARLY_COLUMNS, EARLY_LANES_SHAPE, early_lanes
from distapp._model.carrier import Carrier
from distapp._model.instance import Instance
from distapp._model.links import Links
from distapp._model.radio import AntennaType

# At their defaults these are left out, so that an instance keeps the digest that a release gave it.
_LATER_FIELDS: dict[type, tuple[str, ...]] = {
    Carrier: ("name", "frequency_mhz", "extra_loss_db", "stated_preference", "price", "band"),
    AntennaType: ("mechanical_range_deg", "by_carrier"),
}
_NO_BEARING = ("pattern_tilt_deg",)  # it only says how a tilt is read and written


def fingerprint(instance: Instance) -> str:
    """The same however the instance was loaded. One that is stored has it in its header."""
    origin = ORIGINS.get(instance.links)
    known, key = origin.fingerprints if origin else {}, outline(instance)
    if key not in known:
        known[key] = _digest(instance, instance.links)
    return known[key]


def outline(instance: Instance) -> str:
    """The same of all but the links' columns, which take seconds to read."""
    return _digest(instance, instance.links.mount_start)


def _digest(instance: Instance, links: object) -> str:
    digest, sites, radio = hashlib.sha256(), instance.sites, instance.radio
    _feed(digest, (instance.grid, instance.points, links, radio.types))
    _feed(digest, (*(getattr(radio, field.name) for field in RECEIVER), radio.carriers))
    _feed(digest, (sites.ids, sites.x_m, sites.y_m, sites.cost))
    if len(sites.more_mounts):  # a plan then names its mounts by their heights
        _feed(digest, sites.mounts)
    return digest.hexdigest()


def _feed(digest: Any, value: Any) -> None:
    if isinstance(value, np.ndarray):
        digest.update(repr(value.shape).encode())
        digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
    elif isinstance(value, Links):
        _feed_links(digest, value)
    elif hasattr(value, "__dataclass_fields__"):
        for field in fields(value):
            member = getattr(value, field.name)
            if field.name in _LATER_FIELDS.get(type(value), ()):
                _feed(digest, () if member == field.default else (field.name, member))
            elif field.name not in _NO_BEARING:
                _feed(digest, member)
    elif isinstance(value, dict):
        _feed(digest, tuple(value.items()))
    elif isinstance(value, tuple):
        for item in value:
            _feed(digest, item)
    else:
        digest.update(json.dumps(value if isinstance(value, str | None) else float(value)).encode() + b",")


def _feed_links(digest: Any, links: Links) -> None:
    """As version 1 laid them out."""
    _feed(digest, tuple(getattr(links, name) for name in ("mount_start", *EARLY_COLUMNS)))
    digest.update(repr((len(links.tile), *EARLY_LANES_SHAPE)).encode())
    for run in passing_over(links):
        digest.update(early_lanes(links, run).data)
        for band in range(1, links.bands):
            digest.update(links.losses_cdb(run, band).data)
