import secrets
import uuid
from typing import Any, ClassVar
from zoneinfo import ZoneInfo

from django.conf import settings
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.models import PermissionsMixin
from django.db import models
from django.utils.crypto import salted_hmac

from simulation.units import MG_DL, MMOL_L


def new_login_salt() -> str:
    return secrets.token_hex(16)


class UserManager(BaseUserManager["User"]):
    def get_by_natural_key(self, username: str | None) -> "User":
        return self.get(email=(username or "").lower())

    def create_user(self, email: str, password: str | None = None, **fields: bool) -> "User":
        user = self.model(email=email.lower(), **fields)
        user.set_password(password)
        user.save()
        return user

    def create_superuser(self, email: str, password: str | None = None) -> "User":
        return self.create_user(email, password, is_staff=True, is_superuser=True)


class User(AbstractBaseUser, PermissionsMixin):
    """A login. Health data belongs to patients, not to logins."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    email = models.EmailField(unique=True)  # in lower case
    confirmed_email = models.EmailField(blank=True, default="", editable=False)  # so a new address is unconfirmed
    own_patient = models.OneToOneField("Patient", models.SET_NULL, null=True, blank=True, related_name="login")
    is_active = models.BooleanField(default=True)
    is_staff = models.BooleanField(default=False)
    login_salt = models.CharField(max_length=32, blank=True, editable=False)  # a new one ends every page login
    created_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[UserManager] = UserManager()

    USERNAME_FIELD = EMAIL_FIELD = "email"

    @property
    def shown_name(self) -> str:
        return (self.own_patient and " ".join(self.own_patient.name.split())) or self.email

    @property
    def email_confirmed(self) -> bool:
        return self.confirmed_email == self.email

    def save(self, *arguments: Any, **options: Any) -> None:
        if getattr(self, "_password", None) is not None:  # set by `set_password`, as an operator's commands do
            self.login_salt = new_login_salt()
        super().save(*arguments, **options)

    def get_session_auth_hash(self) -> str:
        """Not from the password: its owner may change that and leave the tablet by the bed logged in."""
        return salted_hmac("lifelog page login", f"{self.pk} {self.login_salt}", algorithm="sha256").hexdigest()


class DiabetesType(models.TextChoices):
    TYPE_1 = "type_1"
    TYPE_2 = "type_2"
    GESTATIONAL = "gestational"
    PREDIABETES = "prediabetes"
    OTHER = "other"
    NONE = "none"
    UNKNOWN = "unknown"


class Patient(models.Model):
    """A person with a diary. A child may have no login of their own."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=100, blank=True)
    timezone = models.CharField(max_length=64)
    display_unit = models.CharField(max_length=8, choices=[(MG_DL, MG_DL), (MMOL_L, MMOL_L)], default=MG_DL)
    weight_kg = models.FloatField(null=True, blank=True)
    diabetes_type = models.CharField(max_length=16, choices=DiabetesType, default=DiabetesType.UNKNOWN)
    target_low_mg_dl = models.FloatField(default=70.0)
    target_high_mg_dl = models.FloatField(default=180.0)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="target_low_under_high", condition=models.Q(target_low_mg_dl__lt=models.F("target_high_mg_dl"))
            )
        ]

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class Role(models.TextChoices):
    OWNER = "owner"
    CAREGIVER = "caregiver"
    FOLLOWER = "follower"
    DIETITIAN = "dietitian"


class AlertMode(models.TextChoices):
    AT_ONCE = "at_once"
    ESCALATED = "escalated"  # shown at once, but sounded only when nobody has answered
    NEVER = "never"


USUAL_ALERT_MODE: dict[str, str] = {
    Role.OWNER: AlertMode.AT_ONCE,
    Role.CAREGIVER: AlertMode.AT_ONCE,
    Role.FOLLOWER: AlertMode.ESCALATED,
    Role.DIETITIAN: AlertMode.NEVER,
}


class Membership(models.Model):
    """What a login is to a patient. Only `access` decides what that allows."""

    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="memberships")
    role = models.CharField(max_length=16, choices=Role)
    chosen_alerts = models.CharField(max_length=16, choices=AlertMode, blank=True)  # blank: as is usual for the role
    quiet_for_highs = models.BooleanField(default=False)
    # These two are a dietitian's. One who made the record keeps it, in place of an owner, until it is handed over.
    may_upload = models.BooleanField(default=False, db_default=False)
    is_keeper = models.BooleanField(default=False, db_default=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "patient"], name="one_role_per_user_and_patient")]

    @property
    def alerts(self) -> str:
        return self.chosen_alerts or USUAL_ALERT_MODE[self.role]


class DeviceToken(models.Model):
    """A name and a public id for a token, of which only a hash is stored."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    secret = models.OneToOneField(settings.KNOX_TOKEN_MODEL, models.CASCADE, related_name="device")
    name = models.CharField(max_length=100, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)


class Tally(models.Model):
    """How often something has happened lately, such as a wrong password. The key is a keyed hash."""

    key = models.CharField(max_length=64, primary_key=True)
    user = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")  # of a long one, which goes with them
    count = models.PositiveIntegerField(default=0)
    ends_at = models.DateTimeField(db_index=True)
