from datetime import date
from http import HTTPStatus
from uuid import UUID, uuid4

from rest_framework.exceptions import NotFound, PermissionDenied

from lifelog.accounts.access import Action, patients_of
from lifelog.accounts.models import Patient, User
from lifelog.api.problems import FieldError, Refused
from lifelog.insights.models import Comment


def comment_add(
    *, patient: Patient, author: User, text: str, day: date | None = None, public_id: UUID | None = None
) -> Comment:
    comment, _ = Comment.objects.get_or_create(
        patient=patient, public_id=public_id or uuid4(), defaults={"author": author, "text": text, "day": day}
    )
    if (comment.author_id, comment.text, comment.day) != (author.pk, text, day):
        raise Refused([FieldError(None, "id", "This id belongs to another comment.")], HTTPStatus.CONFLICT)
    return comment


def comment_delete(*, patient: Patient, user: User, public_id: UUID) -> None:
    comment = Comment.objects.filter(patient=patient, public_id=public_id).first()
    if comment is None:
        raise NotFound("There is no such comment.")
    if comment.author_id != user.pk and not patients_of(user.pk, Action.MANAGE).filter(pk=patient.pk).exists():
        raise PermissionDenied("Only its author or the patient can delete a comment.")
    comment.delete()
