"""Comments in an export, and back."""

from collections.abc import Iterable, Iterator
from typing import Any

from rest_framework import serializers

from lifelog.accounts.models import Patient
from lifelog.api.fields import Id, PastTime
from lifelog.api.validation import validated
from lifelog.insights.models import Comment
from lifelog.insights.selectors import comments_of
from lifelog.insights.serializers import LONGEST_COMMENT


class PortableComment(serializers.Serializer):
    id = Id(source="public_id")
    text = serializers.CharField(max_length=LONGEST_COMMENT)
    day = serializers.DateField(allow_null=True, default=None)
    author = serializers.CharField(source="imported_author", max_length=300, allow_blank=True)
    created_at = PastTime()


def dump(patient: Patient) -> Iterator[dict[str, Any]]:
    for comment in comments_of(patient).reverse():
        author = comment.author_name if comment.author else comment.imported_author
        yield {**PortableComment(comment).data, "author": author}


def restore(patient: Patient, rows: Iterable[Any]) -> None:
    """Safe to run twice. A file cannot prove who wrote a comment, so each is shown as imported."""
    comments = [Comment(patient=patient, **validated(PortableComment(data=row))) for row in rows]
    Comment.objects.bulk_create(comments, ignore_conflicts=True)
