import time

from lifelog.forecasts.tasks import ADAPT_EVERY_S
from tests.end_to_end.servers import eventually
from tests.histories import api_records, simulated
from tests.lifelog.clients import ago


def test_the_schedule_adapts_the_forecast_to_a_patient_with_history(server):
    phone, days = server.register(), 16
    history = simulated(days=days, origin_min=time.time() // 60 - days * 1440 - 30)
    for route, body in api_records(history).items():
        assert phone.post(route, body).status_code == 201

    def is_personal():
        phone.post("notes", {"time": ago(0), "text": "any write has the forecast made again"})
        time.sleep(0.5)
        return phone.get("forecast").get("personal")

    assert eventually(is_personal, within_s=ADAPT_EVERY_S + 120)
