from django.urls import path

from lifelog.diary.record_types import RECORD_TYPES
from lifelog.diary.views import views_for

urlpatterns = [
    path(record_type.route + suffix, view)
    for record_type in RECORD_TYPES
    for suffix, view in zip(("", "/<uuid:record_id>"), views_for(record_type), strict=True)
]
