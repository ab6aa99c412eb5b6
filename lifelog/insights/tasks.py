from celery import shared_task
from django.utils import timezone

from lifelog.celery import schedule
from lifelog.insights.triage_summaries import triage_summaries_sweep
from lifelog.shares import Share


@shared_task
def refresh_standings(*share: int) -> None:
    triage_summaries_sweep(now=timezone.now(), share=Share(*share))


schedule(refresh_standings, every_s=30, in_shares=True)
