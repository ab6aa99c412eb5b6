"""For the few queries that run for every reading. Building and planning their SQL costs more than running it does."""

import json
from collections.abc import Callable, Collection, Hashable, Sequence
from datetime import datetime
from functools import cache, partial, wraps
from inspect import signature
from typing import Any
from uuid import UUID
from weakref import WeakKeyDictionary

from django.db import connection, models

EACH_ID_SQL = {"postgresql": "SELECT unnest(CAST(%s AS uuid[]))", "sqlite": "SELECT value FROM json_each(%s)"}

_prepared: WeakKeyDictionary[Any, dict[str, str]] = WeakKeyDictionary()  # by connection: what runs each statement


class _Slot(models.Expression):
    """Stands for an argument while the SQL is built."""

    def __init__(self, place: int, annotation: Any) -> None:
        super().__init__(output_field=models.Field())
        self.place, self.is_id, self.is_ids = place, annotation is UUID, annotation == Collection[UUID]

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        return EACH_ID_SQL[connection.vendor] if self.is_ids else "%s", [self]

    def filled(self, values: Sequence[Any]) -> Any:
        value = values[self.place]
        if self.is_ids:
            ids = [_as_id(each).hex for each in value]
            return f"{{{','.join(ids)}}}" if connection.vendor == "postgresql" else json.dumps(ids)
        return as_parameter(_as_id(value) if self.is_id else value)


def _as_id(value: UUID | str) -> UUID:
    """One that has been through JSON is text with dashes, which SQLite would silently not find."""
    return UUID(value) if isinstance(value, str) else value


def compiled(build: Callable[..., Any]) -> Callable[..., list[Any]]:
    """Turn a function that returns a queryset into one that returns its rows, and builds its SQL only once.

    Positional arguments must be plain values for filters, or a `Collection[UUID]` for `__in`. Keyword arguments may
    shape the query, and each set of them has its own SQL. The rows are whole models with no `select_related`, or the
    tuples of a `values_list`.
    """
    slots = [_Slot(place, each.annotation) for place, each in enumerate(signature(build).parameters.values())]

    @cache
    def statement(vendor: str, arguments: int, **shape: Hashable) -> tuple[Any, ...]:
        queryset = build(*slots[:arguments], **shape)
        compiler = queryset.query.get_compiler(connection=connection)
        sql, parameters = compiler.as_sql()
        converters = compiler.get_converters([column for column, *_ in compiler.select])
        if queryset.query.select_related:
            raise TypeError("A compiled query cannot select related rows")
        make = partial(queryset.model.from_db, connection.alias, ()) if queryset.query.default_cols else tuple
        return sql, parameters, converters, make

    @wraps(build)
    def run(*values: Any, **shape: Hashable) -> list[Any]:
        if any(slot.is_ids and not values[slot.place] for slot in slots):
            return []
        sql, parameters, converters, make = statement(connection.vendor, len(values), **shape)
        with connection.cursor() as cursor:
            execute_prepared(cursor, sql, [p.filled(values) if isinstance(p, _Slot) else p for p in parameters])
            return [make(_converted(list(row), converters)) for row in cursor.fetchall()]

    return run


def execute_prepared(cursor: Any, sql: str, values: Sequence[Any]) -> None:
    """PostgreSQL then plans it once for each connection. SQLite does so unasked."""
    # Django's setting for a pooler that shares sessions, where a prepared statement would be lost as a cursor is.
    if connection.vendor == "postgresql" and not connection.settings_dict.get("DISABLE_SERVER_SIDE_CURSORS"):
        known = _prepared.setdefault(connection.connection, {})
        if sql not in known:
            name, places = f"lifelog_{len(known)}", tuple(f"${place + 1}" for place in range(len(values)))
            cursor.execute(f"PREPARE {name} AS {sql % places}")
            known[sql] = f"EXECUTE {name}({', '.join(['%s'] * len(values))})"
        sql = known[sql]
    cursor.execute(sql, values)


def as_parameter(value: Any) -> Any:
    """A time or an id in the form that both databases take in raw SQL."""
    if isinstance(value, datetime):
        return connection.ops.adapt_datetimefield_value(value)
    return value.hex if isinstance(value, UUID) else value


def update_row(row: models.Model, names: Sequence[str] = ()) -> None:
    """As `save`, for a row that is locked. Without names, it writes every field after the key."""
    fields: list[Any] = [*(map(row._meta.get_field, names) if names else row._meta.fields[1:]), row._meta.pk]
    *columns, key = (f"{connection.ops.quote_name(field.column)} = %s" for field in fields)
    values = [field.get_db_prep_save(getattr(row, field.attname), connection) for field in fields]
    with connection.cursor() as cursor:
        execute_prepared(cursor, f"UPDATE {row._meta.db_table} SET {', '.join(columns)} WHERE {key}", values)


def _converted(row: list[Any], converters: dict[int, Any]) -> list[Any]:
    for place, (steps, column) in converters.items():
        for convert in steps:
            row[place] = convert(row[place], column, connection)
    return row


def upsert_rows(rows: Sequence[models.Model], names: Sequence[str]) -> None:
    """Write these fields of several rows of one model, which are locked, in one statement."""
    if len(rows) == 1:
        update_row(rows[0], names)
    elif rows:
        model: Any = type(rows[0])
        model.objects.bulk_create(rows, update_conflicts=True, unique_fields=[model._meta.pk.name], update_fields=names)
