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
            name="Diary",
            fields=[
                (
                    "patient",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="diary",
                        serialize=False,
                        to="accounts.patient",
                    ),
                ),
                ("revision", models.BigIntegerField(default=0)),
                ("assessed_revision", models.BigIntegerField(default=0)),
                ("queued_at", models.DateTimeField(null=True)),
            ],
            options={
                "indexes": [
                    models.Index(
                        condition=models.Q(("queued_at__isnull", False)), fields=["queued_at"], name="diary_waiting"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="BasalRate",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("public_id", models.UUIDField(default=uuid.uuid4)),
                ("time", models.DateTimeField()),
                ("source", models.CharField(max_length=64)),
                ("revision", models.BigIntegerField()),
                ("units_per_hour", models.FloatField()),
                ("duration_min", models.FloatField(null=True)),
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
                "abstract": False,
                "indexes": [
                    models.Index(fields=["patient", "time"], name="basalrate_time"),
                    models.Index(fields=["patient", "revision"], name="basalrate_revision"),
                ],
                "constraints": [models.UniqueConstraint(fields=("patient", "public_id"), name="basalrate_public_id")],
            },
        ),
        migrations.CreateModel(
            name="Deletion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("route", models.CharField(max_length=16)),
                ("public_id", models.UUIDField()),
                ("revision", models.BigIntegerField()),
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
                "indexes": [models.Index(fields=["patient", "revision"], name="deletion_revision")],
                "constraints": [
                    models.UniqueConstraint(fields=("patient", "route", "public_id"), name="deletion_public_id")
                ],
            },
        ),
        migrations.CreateModel(
            name="Exercise",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("public_id", models.UUIDField(default=uuid.uuid4)),
                ("time", models.DateTimeField()),
                ("source", models.CharField(max_length=64)),
                ("revision", models.BigIntegerField()),
                ("duration_min", models.FloatField()),
                ("name", models.CharField(blank=True, max_length=200)),
                ("intensity", models.CharField(blank=True, max_length=16)),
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
                "abstract": False,
                "indexes": [
                    models.Index(fields=["patient", "time"], name="exercise_time"),
                    models.Index(fields=["patient", "revision"], name="exercise_revision"),
                ],
                "constraints": [models.UniqueConstraint(fields=("patient", "public_id"), name="exercise_public_id")],
            },
        ),
        migrations.CreateModel(
            name="InsulinDose",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("public_id", models.UUIDField(default=uuid.uuid4)),
                ("time", models.DateTimeField()),
                ("source", models.CharField(max_length=64)),
                ("revision", models.BigIntegerField()),
                ("units", models.FloatField()),
                ("kind", models.CharField(choices=[("bolus", "Bolus"), ("long_acting", "Long-acting")], max_length=16)),
                ("product", models.CharField(blank=True, max_length=100)),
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
                "abstract": False,
                "indexes": [
                    models.Index(fields=["patient", "time"], name="insulindose_time"),
                    models.Index(fields=["patient", "revision"], name="insulindose_revision"),
                ],
                "constraints": [models.UniqueConstraint(fields=("patient", "public_id"), name="insulindose_public_id")],
            },
        ),
        migrations.CreateModel(
            name="Meal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("public_id", models.UUIDField(default=uuid.uuid4)),
                ("time", models.DateTimeField()),
                ("source", models.CharField(max_length=64)),
                ("revision", models.BigIntegerField()),
                ("name", models.CharField(blank=True, max_length=200)),
                ("items", models.JSONField()),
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
                "abstract": False,
                "indexes": [
                    models.Index(fields=["patient", "time"], name="meal_time"),
                    models.Index(fields=["patient", "revision"], name="meal_revision"),
                ],
                "constraints": [models.UniqueConstraint(fields=("patient", "public_id"), name="meal_public_id")],
            },
        ),
        migrations.CreateModel(
            name="Medication",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("public_id", models.UUIDField(default=uuid.uuid4)),
                ("time", models.DateTimeField()),
                ("source", models.CharField(max_length=64)),
                ("revision", models.BigIntegerField()),
                ("name", models.CharField(max_length=200)),
                ("amount", models.FloatField(null=True)),
                ("unit", models.CharField(blank=True, max_length=32)),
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
                "abstract": False,
                "indexes": [
                    models.Index(fields=["patient", "time"], name="medication_time"),
                    models.Index(fields=["patient", "revision"], name="medication_revision"),
                ],
                "constraints": [models.UniqueConstraint(fields=("patient", "public_id"), name="medication_public_id")],
            },
        ),
        migrations.CreateModel(
            name="Note",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("public_id", models.UUIDField(default=uuid.uuid4)),
                ("time", models.DateTimeField()),
                ("source", models.CharField(max_length=64)),
                ("revision", models.BigIntegerField()),
                ("text", models.TextField()),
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
                "abstract": False,
                "indexes": [
                    models.Index(fields=["patient", "time"], name="note_time"),
                    models.Index(fields=["patient", "revision"], name="note_revision"),
                ],
                "constraints": [models.UniqueConstraint(fields=("patient", "public_id"), name="note_public_id")],
            },
        ),
        migrations.CreateModel(
            name="Reading",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("public_id", models.UUIDField(default=uuid.uuid4)),
                ("time", models.DateTimeField()),
                ("source", models.CharField(max_length=64)),
                ("revision", models.BigIntegerField()),
                ("mg_dl", models.FloatField()),
                ("kind", models.CharField(choices=[("cgm", "Cgm"), ("fingerstick", "Fingerstick")], max_length=16)),
                ("flag", models.CharField(max_length=8, null=True)),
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
                "abstract": False,
                "indexes": [
                    models.Index(fields=["patient", "time"], name="reading_time"),
                    models.Index(fields=["patient", "revision"], name="reading_revision"),
                ],
                "constraints": [models.UniqueConstraint(fields=("patient", "public_id"), name="reading_public_id")],
            },
        ),
        migrations.CreateModel(
            name="WearableSample",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("public_id", models.UUIDField(default=uuid.uuid4)),
                ("time", models.DateTimeField()),
                ("source", models.CharField(max_length=64)),
                ("revision", models.BigIntegerField()),
                ("heart_rate", models.FloatField(null=True)),
                ("steps", models.IntegerField(null=True)),
                ("duration_min", models.FloatField(null=True)),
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
                "abstract": False,
                "indexes": [
                    models.Index(fields=["patient", "time"], name="wearablesample_time"),
                    models.Index(fields=["patient", "revision"], name="wearablesample_revision"),
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("patient", "public_id"), name="wearablesample_public_id")
                ],
            },
        ),
    ]
