from django.urls import path

from lifelog.nightscout import secret_views

urlpatterns = [
    path("patients/<str:patient_id>/uploader-secrets", secret_views.SecretList.as_view()),
    path("patients/<str:patient_id>/uploader-secrets/<uuid:secret_id>", secret_views.SecretDetail.as_view()),
]
