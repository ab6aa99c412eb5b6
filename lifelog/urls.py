from django.urls import URLPattern, URLResolver, include, path
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerSplitView

from lifelog.alerts.views import AlertList
from lifelog.forecasts.views import LatestForecast
from lifelog.server.health import healthz

patient_routes: list[URLPattern | URLResolver] = [
    path("", include("lifelog.diary.urls")),
    path("forecast", LatestForecast.as_view()),
    path("alerts", AlertList.as_view()),
]

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="docs")),
    path("healthz", healthz),
    path("v1/schema", SpectacularJSONAPIView.as_view(), name="schema"),
    path("v1/docs", SpectacularSwaggerSplitView.as_view(url_name="schema"), name="docs"),
    path("v1/", include("lifelog.accounts.urls")),
    path("v1/patients/<str:patient_id>/", include(patient_routes)),
]

handler400 = "lifelog.api.problems.bad_request"
handler404 = "lifelog.api.problems.not_found"
handler500 = "lifelog.api.problems.server_error"
