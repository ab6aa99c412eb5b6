from celery import shared_task
from django.utils import timezone

from lifelog.celery import schedule
from lifelog.forecasts import personal
from lifelog.shares import Share

ADAPT_EVERY_S = 30


@shared_task
def adapt(*share: int) -> None:
    personal.personal_models_refresh(now=timezone.now(), share=Share(*share))


schedule(adapt, every_s=ADAPT_EVERY_S, in_shares=True)
