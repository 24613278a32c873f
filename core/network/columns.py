"""The base of frozen tables whose columns are numpy arrays."""

from __future__ import annotations

from dataclasses import MISSING, Field, dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError

Self = TypeVar("Self", bound="Columns")


def column(dtype: type, default: object = MISSING) -> Any:
    """Declare a column. Text columns have the type `object`."""
    return field(default=default, metadata={"dtype": dtype})


@dataclass(frozen=True, eq=False)
class Columns:
    """The first column sets the length. Any other may be one value that stands for all rows."""

    def __post_init__(self) -> None:
        rows = len(self)
        for each in fields(self):
            object.__setattr__(self, each.name, self._frozen(each, rows))

    def _frozen(self, each: Field, rows: int) -> np.ndarray:
        given = getattr(self, each.name)
        try:
            values = np.asarray(given, dtype=each.metadata["dtype"])
            if values is given and values.flags.writeable:
                values = values.copy()
            if values.ndim and values.shape != (rows,):
                raise ValueError(f"it has {len(values)} values for {rows} rows")
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The column {each.name!r} of {type(self).__name__} does not fit: {error}."
            ) from None
        return np.broadcast_to(values, (rows,))

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self: Self, rows: np.ndarray) -> Self:
        """The rows chosen by indices or a mask."""
        return replace(self, **{each.name: getattr(self, each.name)[rows] for each in fields(self)})

    def joined(self: Self, other: Self) -> Self:
        """These rows followed by the other's."""
        names = [each.name for each in fields(self)]
        both = {name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in names}
        return replace(self, **both)


def factorise(labels: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Integer codes for a text column, and its distinct texts in order of appearance."""
    if len(labels) and labels.strides == (0,):
        return np.zeros(len(labels), dtype=np.intp), [labels[0]]
    texts = labels.tolist()
    codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    return np.fromiter(map(codes.__getitem__, texts), np.intp, len(texts)), list(codes)
