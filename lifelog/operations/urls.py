from django.urls import path
from django.views.generic import RedirectView

from lifelog.operations.admin.site import site
from lifelog.operations.metrics import metrics

urlpatterns = [
    path("metrics", metrics),
    path("admin", RedirectView.as_view(url="/admin/")),
    path("admin/", site.urls),
]
