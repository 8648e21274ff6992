"""Support for immutable descriptions that hold a kernel."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from typing import Any


class Description:
    """A base for frozen dataclasses. They pickle as their fields, without their cached kernels."""

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _fields(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), **self._fields()), ()


class FrozenOptions(Mapping[str, float]):
    """An algorithm's options, as a mapping that can be hashed and cannot be changed."""

    def __init__(self, options: Mapping[str, float]) -> None:
        self._options = {
            name: int(value) if float(value).is_integer() else value
            for name, value in options.items()
        }

    def __getitem__(self, name: str) -> float:
        return self._options[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._options)

    def __len__(self) -> int:
        return len(self._options)

    def __hash__(self) -> int:
        return hash(frozenset(self._options.items()))

    def __repr__(self) -> str:
        return repr(self._options)
