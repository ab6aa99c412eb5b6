from django.urls import include, path
from drf_spectacular.views import SpectacularSwaggerSplitView

from lifelog.api.schema_view import SchemaView
from lifelog.server.health import healthz

API_APPS = (
    "logins",
    "sharing",
    "forecasts",
    "alerts",
    "delivery",
    "foods",
    "photos",
    "habits",
    "imports",
    "ownership",
    "erasure",
    "insights",
    "clinic",
    "detections",
    "simulations",
    "connections",
)

urlpatterns = [
    path("v1/patients/<str:patient_id>/", include("lifelog.diary.urls")),  # first, since most requests are readings
    path("healthz", healthz),
    path("v1/schema", SchemaView.as_view(), name="schema"),
    path("v1/docs", SpectacularSwaggerSplitView.as_view(url_name="schema"), name="docs"),
    *(path("v1/", include(f"lifelog.{app}.urls")) for app in API_APPS),
    path("v1/", include("lifelog.nightscout.secret_urls")),
    path("", include("lifelog.nightscout.urls")),
    path("", include("lifelog.operations.urls")),
    path("", include("lifelog.web.urls")),
]

handler400 = "lifelog.api.problems.bad_request"
handler404 = "lifelog.api.problems.not_found"
handler500 = "lifelog.api.problems.server_error"
