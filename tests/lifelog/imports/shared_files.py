"""Where other people's files lie, if they are on this machine. They stay out of the checkout."""

import json

from tests.shared_folder import SHARED

EXPORTS = SHARED / "data/exports"


def expected_in(folder):
    file = folder / "expected.json"
    return json.loads(file.read_text()) if file.exists() else {}
