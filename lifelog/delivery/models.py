import uuid

from django.conf import settings
from django.db import models

from lifelog.accounts.models import User

# The types of a payload.
ALERT, TEST = "alert", "test"
SUGGESTION = "suggestion"  # no alarm, and sent quietly
NOTICE = "notice"  # news of Lifelog itself, such as a device that has stopped working
CLEAR = "clear"  # takes an alarm's notification back


class Channel(models.TextChoices):
    WEB_PUSH = "web_push"
    FCM = "fcm"
    EMAIL = "email"
    PUSHOVER = "pushover"
    NTFY = "ntfy", "ntfy"


# An address of these is one browser or app, which belongs to one login. A family may share the others.
OF_A_LOGIN = (Channel.WEB_PUSH.value, Channel.FCM.value)


class Device(models.Model):
    """Somewhere that a user's alerts are sent. A browser or app lasts as long as the login that registered it."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    user = models.ForeignKey(User, models.CASCADE, related_name="devices")
    token = models.ForeignKey(settings.KNOX_TOKEN_MODEL, models.CASCADE, null=True, related_name="+")
    session_id = models.CharField(max_length=64, blank=True)
    channel = models.CharField(max_length=16, choices=Channel)
    address = models.CharField(max_length=2000)  # endpoint, token, user key or topic; email goes to the account's
    keys = models.JSONField(default=dict)
    name = models.CharField(max_length=100, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    retired_at = models.DateTimeField(null=True)  # its service said that it is gone
    clears = models.BooleanField(default=False)  # a browser or app that has asked for `clear` pushes
    last_success_at = models.DateTimeField(null=True)
    failing_since = models.DateTimeField(null=True)  # with no success since
    problem = models.TextField(blank=True, default="")
    told_at = models.DateTimeField(null=True)  # when its user was last told of a failure

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["channel", "address"], condition=models.Q(channel__in=OF_A_LOGIN), name="one_login_per_address"
            ),
            models.UniqueConstraint(fields=["user", "channel", "address"], name="one_device_per_user_and_address"),
        ]


class Progress(models.TextChoices):
    PENDING = "pending"
    SENT = "sent"
    FAILED = "failed"
    DROPPED = "dropped"


class Errand(models.TextChoices):
    """A row of the queue that leaves no record: it is in no list, and is deleted when it is done."""

    CLEAR = "clear"
    POLL = "poll"  # ask Pushover whether an alarm has been acknowledged
    FAREWELL = "farewell"  # a notice that names someone whose data has been deleted


class WithoutErrands(models.Manager["Delivery"]):
    def get_queryset(self) -> models.QuerySet["Delivery"]:
        return super().get_queryset().filter(errand="")


class Delivery(models.Model):
    """One alarm on its way to one device. This table is the queue."""

    TOO_LATE = "It was too late to be of use."
    IN_A_CROWD = " (crowds)"  # after a service's name

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    # Null for what is no alarm. Only its id is used here: `alerts` is a layer above.
    alert = models.ForeignKey("alerts.Alert", models.CASCADE, null=True, related_name="+")
    device = models.ForeignKey(Device, models.SET_NULL, null=True, related_name="+")
    channel = models.CharField(max_length=16, choices=Channel)
    service = models.CharField(max_length=300)  # each has its own senders
    urgent = models.BooleanField()
    payload = models.JSONField()
    progress = models.CharField(max_length=16, choices=Progress, default=Progress.PENDING)
    detail = models.TextField(blank=True)
    created_at = models.DateTimeField()
    expires_at = models.DateTimeField()
    due_at = models.DateTimeField()  # of the next attempt; during one, the end of its lease
    attempt_count = models.PositiveIntegerField(default=0)
    errand = models.CharField(max_length=16, choices=Errand, blank=True, default="")
    cleared = models.BooleanField(default=False)  # its notification has been, or is being, taken back

    objects = WithoutErrands()
    queue = models.Manager["Delivery"]()

    class Meta:
        verbose_name_plural = "deliveries"
        indexes = [
            models.Index(fields=["due_at"], condition=models.Q(progress="pending"), name="delivery_due"),
            models.Index(
                fields=["service", "-urgent", "due_at"], condition=models.Q(progress="pending"), name="delivery_next"
            ),
            models.Index(fields=["created_at"], name="delivery_time"),
        ]


class Outcome(models.TextChoices):
    STARTED = "started"
    ACCEPTED = "accepted"
    RETRY = "retry"
    REFUSED = "refused"
    GONE = "gone"
    INTERRUPTED = "interrupted"


class Attempt(models.Model):
    """Written before the send, so that one cut short by a crash is on record too."""

    delivery = models.ForeignKey(Delivery, models.CASCADE, related_name="attempts")
    started_at = models.DateTimeField()
    finished_at = models.DateTimeField(null=True)
    outcome = models.CharField(max_length=16, choices=Outcome, default=Outcome.STARTED)
    detail = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]
