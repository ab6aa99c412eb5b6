"""The baseline for uploads: the view that DRF's manual leads to. It looks for no duplicates."""

from typing import Any

from django.db import transaction
from django.urls import include, path
from rest_framework import serializers, viewsets

from lifelog.diary.models import Reading


class PlainSerializer(serializers.ModelSerializer):
    class Meta:
        model = Reading
        fields = ["id", "time", "mg_dl"]


class PlainViewSet(viewsets.ModelViewSet):
    serializer_class = PlainSerializer

    def get_serializer(self, *arguments: Any, **options: Any) -> Any:
        return super().get_serializer(*arguments, many=True, **options)

    def perform_create(self, serializer: Any) -> None:
        user: Any = self.request.user
        serializer.save(patient_id=user.own_patient_id, kind="cgm", source="plain", revision=0)


upload: Any = PlainViewSet.as_view({"post": "create"})
urlpatterns = [
    path("v1/plain", upload),
    path("v1/plain-atomic", transaction.atomic(upload)),
    path("", include("lifelog.urls")),
]
