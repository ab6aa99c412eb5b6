"""Lists, newest first, paged by position so that rows which arrive meanwhile shift nothing."""

from datetime import datetime
from typing import Any

from django.core import signing
from django.db.models import Q
from rest_framework import serializers
from rest_framework.pagination import BasePagination
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from lifelog.api.fields import Time

DEFAULT_LIMIT, MAX_LIMIT = 1000, 5000


class QueryTime(Time):
    def to_internal_value(self, value: Any) -> datetime:
        # An offset's unescaped "+" arrives as a space.
        head, _, offset = value.rpartition(" ")
        return super().to_internal_value(f"{head}+{offset}" if ":" in head else value)


class Period(serializers.Serializer):
    start = QueryTime(required=False, help_text="From this time, inclusive.")
    end = QueryTime(required=False, help_text="Up to this time, exclusive.")

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        if "start" in values and "end" in values and values["end"] < values["start"]:
            raise serializers.ValidationError({"end": "Must not be before start."})
        return values


class ListQuery(Period):
    limit = serializers.IntegerField(min_value=1, max_value=MAX_LIMIT, default=DEFAULT_LIMIT)
    cursor = serializers.CharField(required=False, help_text="Comes with the `next` link.")

    def validate_cursor(self, cursor: str) -> list[str]:
        try:
            return signing.loads(cursor, salt=self.context["path"])
        except signing.BadSignature:
            raise serializers.ValidationError("Not a cursor from a `next` link.") from None


class TimePagination(BasePagination):
    """Pages by the view's `time_field`."""

    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any]:
        query = ListQuery(data=request.query_params, context={"path": request.path})
        query.is_valid(raise_exception=True)
        asked, field = query.validated_data, view.time_field
        bounds = {f"{field}__gte": asked.get("start"), f"{field}__lt": asked.get("end")}
        queryset = queryset.filter(**{lookup: bound for lookup, bound in bounds.items() if bound})
        if "cursor" in asked:
            time, key = asked["cursor"]
            queryset = queryset.filter(Q(**{f"{field}__lt": time}) | Q(pk__lt=key), **{f"{field}__lte": time})
        rows = list(queryset.order_by(f"-{field}", "-pk")[: asked["limit"] + 1])

        self.next = None
        if len(rows) > asked["limit"]:
            rows.pop()
            # Salted by route, so that one list's cursor is never read as another's.
            cursor = signing.dumps([getattr(rows[-1], field).isoformat(), str(rows[-1].pk)], salt=request.path)
            self.next = replace_query_param(request.build_absolute_uri(), "cursor", cursor)
        return rows

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"results": data, "next": self.next})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        properties = {"results": schema, "next": {"type": "string", "format": "uri", "nullable": True}}
        return {"type": "object", "required": ["results", "next"], "properties": properties}
