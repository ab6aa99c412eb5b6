"""A few seeded requests from Schemathesis for every operation. `python -m tests.fuzz.api` sends many more."""

import requests
import schemathesis
from django.db import transaction
from django.test import Client
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode, checks

from tests.fuzz.api import CHECKS
from tests.fuzz.damaged_requests import faults_found
from tests.lifelog.security.expected import real_ids


def test_no_generated_request_gets_a_500_or_an_answer_outside_the_schema(household):
    client = Client(headers={"Authorization": f"Bearer {household.tokens['owner']}"})
    schema = schemathesis.openapi.from_dict(client.get("/v1/schema").json())
    checks.load_all_checks()
    ids, succeeded = real_ids(household), set()

    def check(case):
        request = requests.Request(**case.as_transport_kwargs(base_url="http://testserver")).prepare()
        with transaction.atomic():
            content_type = request.headers.get("Content-Type", "application/json")
            answer = client.generic(request.method, request.path_url, request.body or b"", content_type)
            content = answer.getvalue()
            transaction.set_rollback(True)
        headers = {name: [value] for name, value in answer.items()}
        response = schemathesis.Response(answer.status_code, headers, content, request, elapsed=0, verify=False)
        case.validate_response(response, checks=checks.CHECKS.get_by_names(CHECKS))
        if answer.status_code < 300:
            succeeded.add(case.operation.label)

    operations = [each.ok() for each in schema.get_all_operations()]
    for operation in operations:
        known = ids[operation.path]
        modes = list(GenerationMode) if operation.body else [GenerationMode.POSITIVE]
        for mode in modes:
            cases = operation.as_strategy(generation_mode=mode, path_parameters=known)
            seeded = settings(max_examples=2, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
            seeded(given(cases)(check))()
    assert len(succeeded) > 0.75 * len(operations) > 90
    assert faults_found(household, count=40, seed=1) == []
