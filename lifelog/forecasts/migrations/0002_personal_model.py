import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_chosen_alerts"),
        ("forecasts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="PersonalModel",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("basis", models.CharField(max_length=16)),
                ("period", models.IntegerField()),
                ("network_id", models.CharField(max_length=16)),
                ("adaptation", models.BinaryField(null=True)),
                ("chosen_at", models.DateTimeField()),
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
                "constraints": [
                    models.UniqueConstraint(fields=("patient", "basis", "period"), name="one_personal_model_a_period")
                ],
            },
        ),
    ]
