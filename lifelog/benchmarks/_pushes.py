"""Browsers that take pushes, and their service on loopback."""

import os
from base64 import urlsafe_b64encode
from collections.abc import Iterable

from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from lifelog.accounts.models import User
from lifelog.benchmarks._vendors import Asked, LoopbackServer, Reply
from lifelog.delivery.models import Channel, Device


class PushService(LoopbackServer):
    def reply(self, asked: Asked) -> Reply:
        return Reply(b"", 201)


def browsers_create(users: Iterable[User], push_url: str) -> None:
    public_key = ec.generate_private_key(ec.SECP256R1()).public_key()
    point = public_key.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
    keys = {"p256dh": urlsafe_b64encode(point).decode(), "auth": urlsafe_b64encode(os.urandom(16)).decode()}
    Device.objects.bulk_create(
        [Device(user=user, channel=Channel.WEB_PUSH, address=f"{push_url}/{user.pk}", keys=keys) for user in users]
    )
