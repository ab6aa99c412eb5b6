from functools import partial
from typing import Any
from uuid import UUID

from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import NotFound
from rest_framework.mixins import ListModelMixin
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from lifelog.accounts.access import Action, patients_of
from lifelog.api.kinds_of_work import Work, does
from lifelog.imports import limits, previews, services
from lifelog.imports.models import Import
from lifelog.imports.serializers import ImportSerializer, OptionsSerializer, UploadSerializer
from lifelog.sharing.base_views import PatientView
from lifelog.sharing.uploads import imports_open_to, upload_record


class ImportView(PatientView):
    serializer_class = ImportSerializer
    read_action = write_action = Action.UPLOAD  # a result quotes the file

    def get_queryset(self) -> Any:
        return imports_open_to(self.user, self.patient, Import.objects.all())

    def job(self, import_id: UUID) -> Import:
        job = self.get_queryset().filter(pk=import_id).first()
        if job is None:
            raise NotFound("There is no such import.")
        return job


@does(post=Work.UPLOAD)
class ImportList(ListModelMixin, ImportView):
    parser_classes = [MultiPartParser]

    def get(self, request: Request, patient_id: str) -> Response:
        """Newest first."""
        return self.list(request)

    @extend_schema(request=UploadSerializer, responses={202: ImportSerializer})
    def post(self, request: Request, patient_id: str) -> Response:
        """Queue a file for import. Its format is detected. With `preview`, nothing is stored until it is confirmed."""
        form = UploadSerializer(data=request.data)
        options, file = form.options_for(self.patient), form.validated_data["file"]
        job = services.import_start(
            patient=self.patient,
            file_name=file.name,
            size_bytes=file.size,
            parts=iter(partial(file.read, limits.MIB), b""),
            options=options,
            by_owner=patients_of(self.user.pk, Action.MANAGE).filter(pk=self.patient.pk).exists(),
            is_preview=form.validated_data["preview"],
        )
        upload_record(import_id=job.pk, patient=self.patient, user=self.user)
        return Response(ImportSerializer(job).data, status=202)


class ImportDetail(ImportView):
    def get(self, request: Request, patient_id: str, import_id: UUID) -> Response:
        return Response(ImportSerializer(self.job(import_id)).data)

    def delete(self, request: Request, patient_id: str, import_id: UUID) -> Response:
        """Discard a preview and its file."""
        previews.preview_discard(job=self.job(import_id))
        return Response(status=204)


class ImportConfirm(ImportView):
    @extend_schema(request=None, responses={202: ImportSerializer})
    def post(self, request: Request, patient_id: str, import_id: UUID) -> Response:
        """Store what a preview showed."""
        job = self.job(import_id)
        previews.preview_confirm(job=job)
        return Response(ImportSerializer(job).data, status=202)


class ImportPreview(ImportView):
    @extend_schema(request=OptionsSerializer, responses={202: ImportSerializer})
    def post(self, request: Request, patient_id: str, import_id: UUID) -> Response:
        """Read a preview's file again. Options that are not sent stay as they were."""
        job = self.job(import_id)
        previews.preview_again(
            job=job, options=OptionsSerializer(data=request.data).options_for(self.patient, job.options)
        )
        return Response(ImportSerializer(job).data, status=202)


class ImportUndo(ImportView):
    @extend_schema(request=None, responses={202: ImportSerializer})
    def post(self, request: Request, patient_id: str, import_id: UUID) -> Response:
        """Remove the records that this import created."""
        job = self.job(import_id)
        services.import_undo(job=job)
        return Response(ImportSerializer(job).data, status=202)
