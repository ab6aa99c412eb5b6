from django.db import models

from lifelog.accounts.models import Membership


class FirstSteps(models.Model):
    """What an owner has told a diary's checklist. The rest of it is worked out from what is there."""

    membership = models.OneToOneField(Membership, models.CASCADE, primary_key=True, related_name="+")
    heard_at = models.DateTimeField(null=True)  # when the test alarm was sent that they say they heard
    skipped = models.JSONField(default=list)  # the names of steps
    hidden = models.BooleanField(default=False)
