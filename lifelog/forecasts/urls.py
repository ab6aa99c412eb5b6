from django.urls import path

from lifelog.forecasts.views import LatestForecast

urlpatterns = [path("patients/<str:patient_id>/forecast", LatestForecast.as_view())]
