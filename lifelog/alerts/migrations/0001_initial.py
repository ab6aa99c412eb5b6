import uuid

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="PolicyMemory",
            fields=[
                (
                    "patient",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="accounts.patient",
                    ),
                ),
                ("seen_at", models.DateTimeField(null=True)),
                ("better_since", models.DateTimeField(null=True)),
                ("warned_at", models.DateTimeField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name="Alert",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("predicted_low", "Predicted Low"),
                            ("low", "Low"),
                            ("urgent_low", "Urgent Low"),
                            ("high", "High"),
                            ("urgent_high", "Urgent High"),
                            ("no_data", "No Data"),
                        ],
                        max_length=16,
                    ),
                ),
                ("raised_at", models.DateTimeField()),
                ("updated_at", models.DateTimeField()),
                ("resolved_at", models.DateTimeField(null=True)),
                ("revision", models.PositiveIntegerField(default=1)),
                ("message", models.CharField(max_length=300)),
                ("mg_dl", models.FloatField(null=True)),
                ("minutes_to_low", models.PositiveSmallIntegerField(null=True)),
                ("based_on", models.DateTimeField()),
                (
                    "patient",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="accounts.patient",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["patient", "raised_at"], name="alert_time")],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("resolved_at__isnull", True)),
                        fields=("patient", "kind"),
                        name="one_open_alert_of_a_kind",
                    )
                ],
            },
        ),
    ]
