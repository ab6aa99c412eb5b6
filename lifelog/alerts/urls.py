from django.urls import path

from lifelog.alerts.views import AlertList

urlpatterns = [path("patients/<str:patient_id>/alerts", AlertList.as_view())]
