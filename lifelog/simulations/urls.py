from django.urls import path

from lifelog.simulations import views

urlpatterns = [
    path("patients/<str:patient_id>/simulations", views.SimulationList.as_view()),
    path("patients/<str:patient_id>/simulations/replay", views.Replay.as_view()),
    path("patients/<str:patient_id>/simulations/comparison", views.Comparison.as_view()),
    path("patients/<str:patient_id>/simulations/<uuid:simulation_id>", views.SimulationDetail.as_view()),
    path("patients/<str:patient_id>/glucose-model", views.GlucoseModel.as_view()),
]
