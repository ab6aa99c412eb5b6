from django.urls import path

from lifelog.detections import views

urlpatterns = [
    path("patients/<str:patient_id>/suggestions", views.SuggestionList.as_view()),
    path("patients/<str:patient_id>/suggestions/<uuid:suggestion_id>", views.SuggestionDetail.as_view()),
    path("patients/<str:patient_id>/suggestions/<uuid:suggestion_id>/confirm", views.Confirm.as_view()),
    path("patients/<str:patient_id>/suggestions/<uuid:suggestion_id>/dismiss", views.Dismiss.as_view()),
    path("patients/<str:patient_id>/wrist-motion", views.WristMotion.as_view()),
]
