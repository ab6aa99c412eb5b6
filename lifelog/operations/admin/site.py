from typing import Any

from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import path

from lifelog.accounts.models import Membership, User
from lifelog.delivery.models import Delivery, Device
from lifelog.imports.models import Import
from lifelog.operations.admin import lists, users
from lifelog.web.views.shell import message_page


class OperatorSite(admin.AdminSite):
    site_header = site_title = "Lifelog admin"
    index_title = "Accounts and faults"

    def admin_view(self, view: Any, cacheable: bool = False) -> Any:
        """There is one login, the pages', so that there is one place to guard."""
        for_operators = super().admin_view(view, cacheable)

        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
            if not request.user.is_authenticated:
                return redirect_to_login(request.get_full_path())
            if not self.has_permission(request):
                return message_page(request, "Not allowed", "This page is for the server's operators.", status=403)
            return for_operators(request, *args, **kwargs)

        return guarded

    def get_urls(self) -> list[Any]:
        wanted = [
            each
            for each in super().get_urls()
            if getattr(each, "name", None) in ("index", "logout", "jsi18n", "app_list") or hasattr(each, "url_patterns")
        ]
        return [path("password", self.admin_view(_password_page), name="password_change"), *wanted]


def _password_page(request: HttpRequest) -> HttpResponseRedirect:
    return HttpResponseRedirect("/password")


site = OperatorSite()
site.disable_action("delete_selected")
site.register(User, users.UserAdmin)
site.register(Membership, lists.MembershipAdmin)
site.register(Device, lists.DeviceAdmin)
site.register(Delivery, lists.DeliveryAdmin)
site.register(Import, lists.ImportAdmin)
site.register(LogEntry, lists.LogEntryAdmin)
