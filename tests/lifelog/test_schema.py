import io
import re

from django.core.management import call_command

from tests.lifelog.clients import Api


def test_the_openapi_document_is_valid_and_has_no_gaps():
    document = io.StringIO()
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=document)
    assert "/v1/patients/{patient_id}/glucose" in document.getvalue()


def test_the_api_page_loads_everything_from_this_server():
    links = re.findall(r'(?:src|href)="([^"]+)"', Api().get("/v1/docs").content.decode())
    assert len(links) >= 3
    assert all(link.startswith("/") and Api().get(link).status_code == 200 for link in links)


def test_an_unknown_route_is_a_problem_document():
    answer = Api().get("/v1/patients/me/glucose/")
    assert (answer.status_code, answer["Content-Type"]) == (404, "application/problem+json")
