from celery import shared_task
from django.utils import timezone

from lifelog.celery import schedule
from lifelog.insights.standings import standings_sweep


@shared_task
def refresh_standings() -> None:
    standings_sweep(now=timezone.now())


schedule(refresh_standings, every_s=30)
