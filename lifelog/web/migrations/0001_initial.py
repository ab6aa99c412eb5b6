from typing import Any

import django.db.models.deletion
from django.db import migrations, models


def hide_from_those_set_up(apps: Any, schema_editor: Any) -> None:
    """Whoever already has a device has found their way without the list."""
    first_steps = apps.get_model("web", "FirstSteps")
    with_device = apps.get_model("delivery", "Device").objects.filter(retired_at=None).values("user_id")
    owners = apps.get_model("accounts", "Membership").objects.filter(role="owner", user_id__in=with_device)
    rows = [first_steps(membership_id=each, hidden=True) for each in owners.values_list("pk", flat=True)]
    first_steps.objects.bulk_create(rows, batch_size=500)


class Migration(migrations.Migration):
    initial = True

    dependencies = [("accounts", "0001_initial"), ("delivery", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="FirstSteps",
            fields=[
                (
                    "membership",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="accounts.membership",
                    ),
                ),
                ("heard_at", models.DateTimeField(null=True)),
                ("skipped", models.JSONField(default=list)),
                ("hidden", models.BooleanField(default=False)),
            ],
        ),
        migrations.RunPython(hide_from_those_set_up, migrations.RunPython.noop),
    ]
