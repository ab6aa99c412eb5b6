from collections.abc import Iterator
from http import HTTPStatus
from typing import Any

from django.http import StreamingHttpResponse
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from lifelog.accounts.access import Action
from lifelog.api.kinds_of_work import Work, does
from lifelog.api.negotiation import AnyAccept
from lifelog.api.problems import FieldError, Refused
from lifelog.api.validation import validated
from lifelog.diary.models import Deletion
from lifelog.diary.record_types import RECORD_TYPES
from lifelog.ownership.changes import Position, changes_after, diary_revision
from lifelog.ownership.export import csv_export, whole_export
from lifelog.ownership.serializers import ChangesQuery, ChangesSerializer, cursor_of
from lifelog.sharing.base_views import PatientView

ZIP = "application/zip"


class Changes(PatientView):
    pagination_class = None

    @extend_schema(parameters=[ChangesQuery], responses=ChangesSerializer)
    def get(self, request: Request, patient_id: str) -> Response:
        """Every record created, changed or deleted since the cursor, oldest change first."""
        context = {"patient": self.patient}
        asked = validated(ChangesQuery(data=request.query_params, context=context))
        start = asked.get("cursor", Position())
        if start.revision > diary_revision(self.patient):
            restored = "The cursor is ahead of this diary, which may be from a backup. Start again without one."
            raise Refused([FieldError(None, "cursor", restored)], HTTPStatus.GONE)
        page = changes_after(self.patient, start, limit=asked["limit"])
        kinds = {each.model: (each.route, each.serializer(context=context)) for each in RECORD_TYPES}

        def change(row: Any) -> dict[str, Any]:
            if isinstance(row, Deletion):
                return {"route": row.route, "id": row.public_id, "deleted": True, "record": None}
            route, serializer = kinds[type(row)]
            return {"route": route, "id": row.public_id, "deleted": False, "record": serializer.to_representation(row)}

        cursor = cursor_of(page.end, self.patient.pk)
        next_url = replace_query_param(request.build_absolute_uri(), "cursor", cursor) if page.has_more else None
        return Response({"results": [change(row) for row in page.rows], "cursor": cursor, "next": next_url})


@does(get=Work.DOWNLOAD)
class Export(PatientView):
    read_action = Action.MANAGE
    content_negotiation_class = AnyAccept

    @extend_schema(responses={(200, ZIP): OpenApiTypes.BINARY})
    def get(self, request: Request, patient_id: str) -> StreamingHttpResponse:
        """Everything, in a zip that the import route of any Lifelog server takes."""
        return _download(whole_export(self.patient, now=timezone.now()), "lifelog")


class CsvExport(Export):
    @extend_schema(responses={(200, ZIP): OpenApiTypes.BINARY})
    def get(self, request: Request, patient_id: str) -> StreamingHttpResponse:
        """The diary, in a zip with a CSV for each kind of record."""
        return _download(csv_export(self.patient, now=timezone.now()), "lifelog-csv")


def _download(content: Iterator[bytes], name: str) -> StreamingHttpResponse:
    disposition = f'attachment; filename="{name}-{timezone.now():%Y-%m-%d}.zip"'
    headers = {"Content-Disposition": disposition, "Cache-Control": "no-store"}
    return StreamingHttpResponse(content, content_type=ZIP, headers=headers)
