"""The files that `tsdisagg2py.R` writes and reads. A value is a tag, a length, the elements, names and dimensions."""

import struct
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np

NULL, DOUBLE, INTEGER, LOGICAL, TEXT, LIST = range(6)


def _text(file: BinaryIO) -> str:
    return file.read(*struct.unpack("<i", file.read(4))).decode(errors="replace")


def take(file: BinaryIO) -> Any:
    """Numbers and text come as arrays, with NaN for NA, and a list as a list or a dict."""
    tag, length = struct.unpack("<2i", file.read(8))
    if tag == NULL:
        return None
    value: Any
    if tag == LIST:
        value = [take(file) for _ in range(length)]
    elif tag == TEXT:
        value = np.array([_text(file) for _ in range(length)], object)
    else:
        value = np.frombuffer(file.read(8 * length), "<f8")
        value = (
            value.astype(bool)
            if tag == LOGICAL and np.isfinite(value).all()
            else np.where(np.isnan(value), np.nan, value)
        )
    names, shape = take(file), take(file)
    if tag == LIST:
        return value if names is None else dict(zip(names, value, strict=True))
    return value if shape is None else value.reshape(shape.astype(int), order="F")


def parts(value: Any) -> Iterator[bytes]:
    """A dict, a list, text or a tuple of it, numbers, or None."""
    if value is None:
        yield struct.pack("<2i", NULL, 0)
        return
    names, shape = tuple(value) if isinstance(value, Mapping) else None, None
    if isinstance(value, Mapping | list):
        yield struct.pack("<2i", LIST, len(value))
        for own in value.values() if isinstance(value, Mapping) else value:
            yield from parts(own)
    elif isinstance(value, str | tuple):
        texts = (value,) if isinstance(value, str) else value
        yield struct.pack("<2i", TEXT, len(texts))
        for raw in (text.replace("\0", " ").encode(errors="replace") for text in texts):
            yield struct.pack("<i", len(raw)) + raw
    else:
        numbers = np.asarray(value, "<f8")
        shape = np.array(numbers.shape) if numbers.ndim > 1 else None
        yield struct.pack("<2i", DOUBLE, numbers.size) + numbers.tobytes(order="F")
    yield from parts(names)
    yield from parts(shape)
