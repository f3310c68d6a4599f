"""Tuned numbers, gathered in objects that check them. They are private: only the tools set them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self


def tuned(default: Any, least: float, most: float) -> Any:
    """A field with the range that makes sense for it. For a tuple, the range of each item."""
    return field(default=default, metadata={"range": (least, most)})


@dataclass(frozen=True)
class Params:
    """A field is `tuned`, or another `Params`. Keys are dotted, as `cooling.temperature.0`."""

    def __post_init__(self) -> None:
        for key, value, (least, most) in self.ranges():
            if not least <= value <= most:
                raise ValueError(f"{type(self).__name__}.{key} is {value}; it must be from {least} to {most}")

    def ranges(self) -> Iterator[tuple[str, float, tuple[float, float]]]:
        """Each number's key, value and range."""
        for member in fields(self):
            value = getattr(self, member.name)
            if isinstance(value, Params):
                yield from ((f"{member.name}.{key}", *rest) for key, *rest in value.ranges())  # type: ignore[misc]
            elif isinstance(value, tuple):
                yield from (
                    (f"{member.name}.{i}", item, member.metadata["range"]) for i, item in enumerate(value)
                )
            else:
                yield member.name, value, member.metadata["range"]

    def changed(self, values: Mapping[str, float]) -> Self:
        if unknown := values.keys() - {key for key, _, _ in self.ranges()}:
            raise ValueError(f"{type(self).__name__} has no {', '.join(sorted(unknown))}")
        params = self
        for key, value in values.items():
            name, _, rest = key.partition(".")
            old: Any = getattr(params, name)
            if isinstance(old, Params):
                new: Any = old.changed({rest: value})
            elif isinstance(old, tuple):
                new = tuple(value if index == int(rest) else item for index, item in enumerate(old))
            else:
                new = round(value) if isinstance(old, int) else float(value)
            params = replace(params, **{name: new})
        return params
