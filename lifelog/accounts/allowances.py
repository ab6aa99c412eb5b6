"""Counts that every web process shares and that outlast a restart, for things that happen seldom."""

from dataclasses import dataclass
from datetime import timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone
from django.utils.crypto import salted_hmac

from lifelog.accounts.models import Tally, User


@dataclass(frozen=True)
class Allowance:
    """So many times for each subject, within a period that starts with the first."""

    name: str
    most: int
    within: timedelta

    def take(self, subject: str, user: User | None = None) -> timedelta | None:
        """Count one. If none is left, how long it is until there is."""
        now, key = timezone.now(), self._key(subject)
        Tally.objects.filter(ends_at__lte=now).delete()
        with transaction.atomic():
            Tally.objects.bulk_create([Tally(key=key, user=user, ends_at=now + self.within)], ignore_conflicts=True)
            if Tally.objects.filter(key=key, count__lt=self.most).update(count=F("count") + 1):
                return None
        ends_at = Tally.objects.filter(key=key).values_list("ends_at", flat=True).first()
        return ends_at - now if ends_at else None

    def give_back(self, subject: str) -> None:
        Tally.objects.filter(key=self._key(subject), count__gt=0).update(count=F("count") - 1)

    def is_counting(self, subject: str) -> bool:
        return Tally.objects.filter(key=self._key(subject), ends_at__gt=timezone.now()).exists()

    def clear(self, subject: str) -> None:
        Tally.objects.filter(key=self._key(subject)).delete()

    def _key(self, subject: str) -> str:
        return salted_hmac(
            f"lifelog tally {self.name}", subject.encode(errors="replace"), algorithm="sha256"
        ).hexdigest()
