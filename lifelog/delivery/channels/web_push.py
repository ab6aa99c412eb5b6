"""Web Push: RFC 8030, with the payload encrypted as in RFC 8291."""

import json
import time
from dataclasses import replace
from typing import Any

from pywebpush import WebPusher

from lifelog.delivery import vapid
from lifelog.delivery.channels.results import Result, post
from lifelog.delivery.endpoints import origin_of, push_service_of
from lifelog.delivery.models import SUGGESTION, Device, Outcome

SIGNATURE_LASTS_S = 12 * 3600  # the limit is a day, by the service's clock


def send(device: Device, payload: dict[str, Any], ttl_s: int) -> Result:
    if push_service_of(device.address) is None:  # the operator may have taken it off the list since
        return Result(Outcome.REFUSED, "This server does not send to that push service.")
    subscription = WebPusher({"endpoint": device.address, "keys": device.keys})
    headers = {
        "Authorization": vapid.authorization(origin_of(device.address), expires=int(time.time()) + SIGNATURE_LASTS_S),
        "Content-Encoding": "aes128gcm",
        "Content-Type": "application/octet-stream",
        "TTL": str(ttl_s),
        "Urgency": "normal" if payload["type"] == SUGGESTION else "high",
        "Topic": payload["tag"],  # a phone that was offline gets only the newest reminder
    }
    result = post(device.address, data=subscription.encode(json.dumps(payload).encode())["body"], headers=headers)
    return replace(result, outcome=Outcome.GONE) if result.status in (404, 410) else result
