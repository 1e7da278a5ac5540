"""A Parquet file, with what pandas notes in it of its index."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...tools.extras import require
from .arrays import Arrays, Kind, read_arrays, reading
from .request import Data, Request, check_size, pick_block

_WHAT = "Parquet file"
_UNNAMED = "__index_level_"


def read_parquet(data: bytes, request: Request) -> Data:
    """Only the wanted columns, and those with labels, are unpacked."""
    arrow = require("pyarrow.parquet", "parquet", "a Parquet file")
    pick_block(["the table"], request.block, "table")
    with reading(_WHAT):
        file = arrow.parquet.ParquetFile(arrow.BufferReader(data))
        length = file.metadata.num_rows
        check_size(length, len(file.schema_arrow))
        names = list(file.schema_arrow.names)
        types = [getattr(each, "storage_type", each) for each in file.schema_arrow.types]
        levels = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        index = [names.index(level) for level in levels if level in names]
        stored = len(names)
        steps = _range_index(levels, length)
    if steps is not None:
        index.append(stored)
        names.append(_UNNAMED if levels[0].get("name") is None else str(levels[0]["name"]))
        types.append(arrow.int64())
    kinds = [_kind(arrow.types, each) for each in types]
    unnamed = [i for i in index if names[i].startswith(_UNNAMED)]
    for i in unnamed:
        if arrow.types.is_integer(types[i]) and not request.discrete:
            kinds[i] = Kind.OTHER  # what a filter has left of the rows' numbers

    @functools.lru_cache(maxsize=1)
    def column(i: int) -> Any:
        if i == stored:
            return arrow.array(steps)
        table = file.read([names[i]], use_threads=False)
        namesakes = table.schema.get_all_field_indices(names[i])
        whole = table.column(namesakes[names[:i].count(names[i])]).combine_chunks()
        return getattr(whole, "storage", whole)

    def numbers(i: int) -> Any:
        values = column(i).flatten() if kinds[i] is Kind.VECTOR else column(i)
        if arrow.types.is_decimal(values.type):
            values = values.cast("string")  # the direct cast does not round to the nearest float
        return values.cast("float64", safe=False).to_numpy(zero_copy_only=False)

    def cells(i: int, rows: Sequence[int]) -> list[Any]:
        values = column(i).take(np.array(rows, int))
        if arrow.types.is_temporal(values.type):
            values = values.cast("string")
        return [_interval(cell) if isinstance(cell, dict) else cell for cell in values.to_pylist()]

    # A level with floats is data, though it has no name.
    spare = [i for i in unnamed if not arrow.types.is_floating(types[i])]
    return read_arrays(Arrays(_WHAT, names, kinds, length, numbers, cells, index, spare), request)


def _range_index(levels: list[Any], length: int) -> Any:
    """pandas stores an index of evenly spaced integers as its start and its step."""
    if len(levels) != 1 or not isinstance(levels[0], dict):
        return None
    level = levels[0]
    steps = range(level["start"], level["stop"], level["step"])
    if len(steps) != length or (level.get("name") is None and steps == range(length)):
        return None
    return np.arange(steps.start, steps.stop, steps.step)


def _kind(types: Any, given: Any) -> Kind:
    def is_number(each: Any) -> bool:
        return bool(types.is_floating(each) or types.is_integer(each) or types.is_decimal(each))

    if types.is_dictionary(given):
        given = given.value_type
    if is_number(given):
        return Kind.NUMBER
    if types.is_list(given) or types.is_large_list(given) or types.is_fixed_size_list(given):
        return Kind.VECTOR if is_number(given.value_type) else Kind.OTHER
    if types.is_struct(given):
        return Kind.TEXT if [field.name for field in given] == ["left", "right"] else Kind.OTHER
    is_text = types.is_string(given) or types.is_large_string(given) or types.is_binary(given)
    return Kind.TEXT if is_text or types.is_temporal(given) else Kind.OTHER


def _interval(cell: dict[str, Any]) -> str:
    """One of pandas' intervals, as a class."""
    return f"({cell['left']}, {cell['right']}]"
