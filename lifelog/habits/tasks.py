from celery import shared_task
from django.utils import timezone

from lifelog.celery import schedule
from lifelog.habits.reminders import reminders_send
from lifelog.shares import Share


@shared_task
def remind(*share: int) -> None:
    reminders_send(now=timezone.now(), share=Share(*share))


schedule(remind, every_s=300, in_shares=True)
