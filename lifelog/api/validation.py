from typing import Any

from rest_framework.serializers import BaseSerializer


def validated(serializer: BaseSerializer) -> dict[str, Any]:
    """The serializer's checked input. Bad input leaves as a problem document."""
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)
