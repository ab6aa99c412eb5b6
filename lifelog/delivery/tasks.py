from celery import Task, shared_task

from lifelog.celery import ALERTS_QUEUE, schedule


@shared_task(bind=True)
def dispatch(task: Task) -> None:
    from lifelog.delivery import senders  # the channels' libraries are slow to load, and only this worker needs them

    if task.request.is_eager:
        senders.deliveries_send_here()
    else:
        senders.senders_start()


schedule(dispatch, every_s=2, queue=ALERTS_QUEUE)
