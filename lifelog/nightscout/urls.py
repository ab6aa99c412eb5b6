"""Every route answers with and without an extension and a trailing slash: clients do not follow redirects."""

from django.urls import re_path

from lifelog.nightscout import status_views, views

START, END = r"^v[12]/+", r"(?:\.json)?/?$"
COLLECTION = r"(?P<name>entries|treatments|devicestatus|activity|profiles?)(?:/(?P<part>[\w-]{1,200}))?"

urlpatterns = [
    re_path(START + COLLECTION + r"/?(?:\.(?P<extension>json|txt|tsv))?/?$", views.collection_view),
    re_path(START + "status" + END, status_views.status),
    re_path(START + "experiments/test" + END, status_views.upload_test),
    re_path(START + "verifyauth" + END, status_views.verify_auth),
    re_path("", status_views.unknown),
]
