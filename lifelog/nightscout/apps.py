from django.apps import AppConfig

from lifelog.nightscout.redaction import redact_logs


class NightscoutConfig(AppConfig):
    name = "lifelog.nightscout"

    def ready(self) -> None:
        redact_logs()
