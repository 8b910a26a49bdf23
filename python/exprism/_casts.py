"""A rule's results as the Arrow type that the caller asked for, or an error if one would change."""

import decimal
import itertools

import pyarrow
import pyarrow.compute
from pyarrow import types

# A double holds this many decimal digits; any further ones are noise from its arithmetic.
_DOUBLE_DIGITS = 15
# From here on JSON writes a whole number with an exponent.
_LARGEST_PLAIN = 1e21


def as_type(results: pyarrow.Array, wanted: pyarrow.DataType) -> pyarrow.Array:
    """`results` as an array of `wanted`. Raises `ValueError` if one of them does not fit."""
    given = results.type
    if given == wanted:
        return results
    if types.is_union(given):
        return _from_union(results, wanted)
    if results.null_count == len(results):
        return pyarrow.nulls(len(results), wanted)
    if types.is_list(given) and types.is_list(wanted):
        elements = as_type(results.values, wanted.value_type)
        return pyarrow.ListArray.from_arrays(
            results.offsets, elements, wanted, mask=results.is_null()
        )
    if types.is_struct(given) or types.is_map(given):
        if types.is_struct(wanted):
            return _as_struct(results, wanted)
        if types.is_map(wanted):
            return _as_map(results, wanted)
    if types.is_nested(given) or types.is_nested(wanted):
        raise _misfit(results.drop_null()[0].as_py(), wanted)
    return _as_scalars(results, wanted)


def _misfit(value: object, wanted: pyarrow.DataType) -> ValueError:
    return ValueError(f"the result {value!r:.100} does not fit the type {wanted}")


def _from_union(results: pyarrow.UnionArray, wanted: pyarrow.DataType) -> pyarrow.Array:
    children = [as_type(results.field(at), wanted) for at in range(results.type.num_fields)]
    before = [0, *itertools.accumulate(map(len, children))]
    starts = dict(zip(results.type.type_codes, before[:-1], strict=True))
    places = zip(results.type_codes.to_pylist(), results.offsets.to_pylist(), strict=True)
    positions = [starts[code] + offset for code, offset in places]
    return pyarrow.concat_arrays(children).take(pyarrow.array(positions, pyarrow.int64()))


def _members(objects: pyarrow.Array) -> dict[str, pyarrow.Array]:
    """For each key of any of the structs or maps `objects`, its value in each."""
    if types.is_struct(objects.type):
        return dict(zip(objects.type.names, objects.flatten(), strict=True))
    keys = objects.keys.unique().to_pylist()
    return {key: pyarrow.compute.map_lookup(objects, key, "last") for key in keys}


def _as_struct(objects: pyarrow.Array, wanted: pyarrow.StructType) -> pyarrow.Array:
    """A key is the field of its name in any letter case, as names are in Spark."""
    fields = {field.name: pyarrow.nulls(len(objects), field.type) for field in wanted}
    for key, values in _members(objects).items():
        names = [key] if key in fields else [one for one in fields if one.lower() == key.lower()]
        if len(names) != 1:
            raise ValueError(f"a result has the key {key!r}, which does not fit the type {wanted}")
        before, values = fields[names[0]], as_type(values, wanted.field(names[0]).type)
        if pyarrow.compute.any(pyarrow.compute.and_(before.is_valid(), values.is_valid())).as_py():
            raise ValueError(f"a result has two keys for the field {names[0]!r} of {wanted}")
        fields[names[0]] = pyarrow.compute.coalesce(before, values)
    return pyarrow.StructArray.from_arrays(
        list(fields.values()), fields=list(wanted), mask=objects.is_null()
    )


def _as_map(objects: pyarrow.Array, wanted: pyarrow.MapType) -> pyarrow.Array:
    if types.is_map(objects.type):
        offsets, keys, values = (
            objects.offsets,
            objects.keys,
            as_type(objects.items, wanted.item_type),
        )
    else:
        members, count = _members(objects), len(objects)
        is_valid = objects.is_valid().to_pylist()
        rows = [row for row in range(count) if is_valid[row]]
        offsets = [0, *itertools.accumulate(len(members) * valid for valid in is_valid)]
        keys = pyarrow.array(list(members) * len(rows), pyarrow.string())
        columns = [as_type(column, wanted.item_type) for column in members.values()]
        positions = [column * count + row for row in rows for column in range(len(columns))]
        values = pyarrow.concat_arrays([*columns, pyarrow.nulls(0, wanted.item_type)])
        values = values.take(pyarrow.array(positions, pyarrow.int64()))
    keys = as_type(keys, wanted.key_type)
    return pyarrow.MapArray.from_arrays(offsets, keys, values, wanted, mask=objects.is_null())


def _as_scalars(results: pyarrow.Array, wanted: pyarrow.DataType) -> pyarrow.Array:
    """Arrow's own cast refuses most losses. These are the ones that it lets pass."""
    given = results.type
    is_number = types.is_integer(given) or types.is_floating(given) or types.is_decimal(given)
    if types.is_floating(given) and (types.is_string(wanted) or types.is_decimal(wanted)):
        convert = _text if types.is_string(wanted) else _digits
        return pyarrow.array([x if x is None else convert(x) for x in results.to_pylist()], wanted)
    if types.is_integer(given) and types.is_decimal(wanted):
        # Arrow would ask for room for any integer, whatever these are.
        results = results.cast(pyarrow.decimal128(19))
    if is_number and types.is_temporal(wanted) and not types.is_duration(wanted):
        raise _misfit(results.drop_null()[0].as_py(), wanted)
    cast = results.cast(wanted)
    if is_number and types.is_boolean(wanted):
        is_changed = pyarrow.compute.not_equal(cast.cast("int8"), results)
    elif types.is_floating(wanted):
        is_changed = pyarrow.compute.and_(
            pyarrow.compute.is_inf(cast), pyarrow.compute.is_finite(results.cast("double"))
        )
    else:
        return cast
    if changed := results.filter(is_changed):
        raise _misfit(changed[0].as_py(), wanted)
    return cast


def _text(number: float) -> str:
    return (
        str(int(number)) if number.is_integer() and abs(number) < _LARGEST_PLAIN else repr(number)
    )


def _digits(number: float) -> decimal.Decimal:
    whole = number.is_integer() and abs(number) <= 2**53
    return decimal.Decimal(int(number) if whole else f"{number:.{_DOUBLE_DIGITS}g}")
