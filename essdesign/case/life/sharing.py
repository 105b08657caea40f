"""Makes what is alike in a project's years one object, so that it is held, hashed and solved once."""

import hashlib
from collections.abc import Hashable
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from essdesign.case.steady import compact

Shared = TypeVar("Shared")


class Pool:
    """Of cases, their parts and their arrays."""

    def __init__(self) -> None:
        self._by_content: dict[Hashable, Any] = {}
        self._held: set[int] = set()

    def shared(self, value: Shared) -> Shared:
        """The first that it was given with this content."""
        return self._shared(value)

    def _shared(self, value: Any) -> Any:
        if id(value) in self._held:
            return value
        if isinstance(value, np.ndarray):
            own = compact(value)
            content: Hashable = (value.shape, own.shape, value.dtype.str, hashlib.sha256(own.tobytes()).digest())
        elif hasattr(value, "SECTIONS"):
            own_parts = {each.name: getattr(value, each.name) for each in fields(value)}
            parts = {name: self._shared(part) for name, part in own_parts.items()}
            if any(parts[name] is not part for name, part in own_parts.items()):
                value = replace(value, **parts)
            content = (type(value), *map(self._name, parts.values()))
        elif isinstance(value, tuple) and value and hasattr(value[0], "SECTIONS"):
            value = tuple(map(self._shared, value))
            content = tuple(map(id, value))
        else:
            return value
        found = self._by_content.setdefault(content, value)
        self._held.add(id(found))
        return found

    def _name(self, value: Any) -> Hashable:
        return id(value) if id(value) in self._held else value
