import json
from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.contrib.admin.models import ADDITION, CHANGE, DELETION, LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db.models import Model
from django.http import HttpRequest

from lifelog.web.views.shell import user_of


class OperatorAdmin(admin.ModelAdmin):
    """A list that every operator may read. It has no page for a single row, and can change nothing."""

    pages: tuple[str, ...] = ("changelist",)
    list_display_links: Any = None
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER

    def get_urls(self) -> list[Any]:
        return [each for each in super().get_urls() if (each.name or "").endswith(self.pages)]

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        """Django would filter by any column, and so give away one that is not shown."""
        return lookup.removesuffix("__exact") in self.list_filter

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.admin_site.has_permission(request)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.admin_site.has_permission(request)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def log_addition(self, request: HttpRequest, obj: Model, message: Any) -> Any:
        return self._log(request, obj, ADDITION, message)

    def log_change(self, request: HttpRequest, obj: Model, message: Any) -> Any:
        return self._log(request, obj, CHANGE, message)

    def log_deletions(self, request: HttpRequest, queryset: Iterable[Model]) -> Any:
        return [self._log(request, each, DELETION, "") for each in queryset]

    def _log(self, request: HttpRequest, row: Model, action: int, message: Any) -> LogEntry:
        """By id alone: an email address would outlast the deletion of its account."""
        return LogEntry.objects.create(
            user=user_of(request),
            content_type=ContentType.objects.get_for_model(row),
            object_id=str(row.pk),
            object_repr=str(row.pk),
            action_flag=action,
            change_message=message if isinstance(message, str) else json.dumps(message),
        )
