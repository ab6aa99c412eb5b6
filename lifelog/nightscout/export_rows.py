"""Uploaded documents in an export, and back. Secrets are never exported."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from rest_framework import serializers

from lifelog.accounts.models import Patient
from lifelog.api.fields import Id, Time
from lifelog.api.validation import validated
from lifelog.nightscout.incoming import LONGEST_ID, storable
from lifelog.nightscout.mirror import catch_up, in_step
from lifelog.nightscout.models import Alias, Document, Link, Mirror
from lifelog.nightscout.rendering import TREATMENT_FIELDS, TYPE_BY_ROUTE
from lifelog.nightscout.services import PER_TRANSACTION
from lifelog.nightscout.values import ACTIVITY, ENTRIES, PROFILE, TIME_FIELDS, TREATMENTS, YEARS, Json, Unusable

ROUTES = {ENTRIES: ["glucose"], ACTIVITY: ["wearables"], PROFILE: ["therapy"], TREATMENTS: list(TREATMENT_FIELDS)}


class PortableLink(serializers.Serializer):
    route = serializers.ChoiceField(list(TYPE_BY_ROUTE))
    id = Id(source="public_id")


class PortableDocument(serializers.Serializer):
    collection = serializers.ChoiceField(list(TIME_FIELDS))
    id = serializers.RegexField(r"^[0-9a-f]{24}\Z", source="object_id")
    time = Time()
    body = serializers.DictField(allow_null=True)
    digest = serializers.CharField(max_length=32, allow_blank=True)
    due_at = Time(allow_null=True)
    copy_of = serializers.RegexField(r"^[0-9a-f]{24}\Z", allow_null=True, required=False)  # not in release 0.1.0
    identifier = serializers.CharField(max_length=LONGEST_ID, allow_blank=True, required=False, trim_whitespace=False)
    aliases = serializers.ListField(child=serializers.CharField(max_length=LONGEST_ID, trim_whitespace=False))
    links = PortableLink(many=True)

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        if values["time"].year not in YEARS:
            raise serializers.ValidationError({"time": "Not a year that a document can have."})
        if any(link["route"] not in ROUTES.get(values["collection"], ()) for link in values["links"]):
            raise serializers.ValidationError({"links": "Not a kind of record that this collection holds."})
        try:
            return values | {"body": storable(values["body"])}
        except Unusable as error:
            raise serializers.ValidationError({"body": str(error)}) from None


def dump(patient: Patient) -> Iterator[Json]:
    documents = Document.objects.filter(patient=patient).order_by("pk")
    if documents.exists():
        catch_up(patient)
    serializer, last = PortableDocument(), 0
    while page := list(documents.filter(pk__gt=last).prefetch_related("aliases", "links")[:PER_TRANSACTION]):
        for document in page:
            aliases = sorted(alias.name for alias in document.aliases.all())
            links = sorted(document.links.all(), key=lambda link: link.pk)
            yield serializer.to_representation(vars(document) | {"aliases": aliases, "links": links})
        last = page[-1].pk


def restore(patient: Patient, rows: Iterable[Any]) -> None:
    """After the diary's records. Safe to run twice."""
    rows = iter(rows)
    while part := [validated(PortableDocument(data=row)) for row in islice(rows, PER_TRANSACTION)]:
        with in_step(patient):
            _restore_part(patient, part)
            if "copy_of" not in part[0]:  # its records were made by the first release's rules
                Mirror.objects.filter(patient=patient).update(read_as=0)


def _restore_part(patient: Patient, rows: list[Json]) -> None:
    stored = Document.objects.filter(
        patient=patient, collection__in=list(TIME_FIELDS), object_id__in=[row["object_id"] for row in rows]
    )
    taken = set(stored.values_list("collection", "object_id"))
    ids = [link["public_id"] for row in rows for link in row["links"]]
    present = {
        (route, key)
        for route, record_type in TYPE_BY_ROUTE.items()
        for key in record_type.model.objects.filter(patient=patient, public_id__in=ids).values_list(
            "public_id", flat=True
        )
    }
    documents, aliases, links = [], [], []
    for row in rows:
        names, linked, key = row.pop("aliases"), row.pop("links"), (row["collection"], row["object_id"])
        # A record that this diary already had under another id is shown on its own, and must not be shown twice.
        if key not in taken and all((link["route"], link["public_id"]) in present for link in linked):
            taken.add(key)
            documents.append(document := Document(patient=patient, **row))
            aliases += [Alias(patient=patient, document=document, name=name) for name in names]
            links += [Link(patient=patient, document=document, **link) for link in linked]
    Document.objects.bulk_create(documents)
    Alias.objects.bulk_create(aliases)
    Link.objects.bulk_create(links)
