"""Learning one person's way of eating from their answers."""

from datetime import datetime, timedelta

import numpy as np

from lifelog.accounts.models import Patient
from lifelog.detections.models import PersonalHead, Suggestion, WristMinute
from lifelog.detections.networks import eating_detector
from predictors.detectors.wrist import EATING_FROM
from simulation.arrays import Floats

MOST_LABELLED_MINUTES = 600
LONGEST_MEAL = timedelta(hours=1)  # a longer one is mostly talk


def minutes_label(suggestion: Suggestion, *, eaten: tuple[datetime, datetime] | None) -> None:
    """The minutes that led to the suggestion were wrong, except while the user says that they ate."""
    minutes = WristMinute.objects.filter(patient=suggestion.patient_id)
    suggested = minutes.filter(minute__gte=suggestion.start, minute__lt=suggestion.end)
    suggested.filter(probability__gte=EATING_FROM).update(was_eating=False)
    if eaten:
        start, end = eaten
        during = minutes.filter(minute__gt=start - timedelta(minutes=1), minute__lt=end)
        during.update(was_eating=None)
        during.filter(minute__lt=start + LONGEST_MEAL).update(was_eating=True)
    labelled = minutes.filter(was_eating__isnull=False).order_by("-minute")
    minutes.filter(pk__in=list(labelled.values_list("pk", flat=True)[MOST_LABELLED_MINUTES:])).delete()
    PersonalHead.objects.filter(patient=suggestion.patient_id).delete()


def head_of(patient: Patient) -> Floats:
    """The last layer to read this patient's wrist with. It is fitted here, on a worker, if there are new answers."""
    detector = eating_detector()
    if stored := PersonalHead.objects.filter(patient=patient, network_id=detector.id).first():
        return np.array(stored.weights)
    labelled = list(WristMinute.objects.filter(patient=patient, network_id=detector.id, was_eating__isnull=False))
    if not labelled:
        return detector.head
    embeddings = np.array([np.frombuffer(each.embedding, "<f4") for each in labelled])
    head = detector.fine_tuned(embeddings, np.array([each.was_eating for each in labelled]))
    PersonalHead.objects.update_or_create(
        patient=patient, defaults={"network_id": detector.id, "weights": head.tolist()}
    )
    return head
