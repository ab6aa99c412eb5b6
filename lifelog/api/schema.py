"""What the OpenAPI document says of every route."""

from typing import Any

from drf_spectacular.openapi import AutoSchema
from rest_framework import serializers

from lifelog.api.paging import ListQuery
from lifelog.api.problems import PROBLEM_TYPE


class FieldErrorSerializer(serializers.Serializer):
    row = serializers.IntegerField(allow_null=True, help_text="Counted from 0.")
    field = serializers.CharField(allow_null=True)
    detail = serializers.CharField()


class ProblemSerializer(serializers.Serializer):
    type = serializers.CharField()
    title = serializers.CharField()
    status = serializers.IntegerField()
    detail = serializers.CharField()
    errors = FieldErrorSerializer(many=True)  # type: ignore[assignment]


class Schema(AutoSchema):
    def get_override_parameters(self) -> list[Any]:
        return [ListQuery] if self._is_list_view() and self._get_paginator() else []

    def get_operation(self, *arguments: Any, **options: Any) -> Any:
        operation = super().get_operation(*arguments, **options)
        if operation:
            problem = {PROBLEM_TYPE: {"schema": self.resolve_serializer(ProblemSerializer, "response").ref}}
            operation["responses"]["4XX"] = {"description": "Refused, with the reason.", "content": problem}
            for parameter in operation.get("parameters", []):
                if parameter["name"] == "patient_id":
                    parameter.update(description="A patient's id, or `me`.", example="me")
        return operation
