import pytest
from knox.models import AuthToken

from lifelog.accounts.models import Membership
from lifelog.diary.record_types import RECORD_TYPES
from tests.lifelog.clients import PASSWORD, Api, ago, places

NEWCOMER = {"email": "new@example.com", "password": PASSWORD, "timezone": "Europe/London"}


def test_login_ignores_the_emails_case_and_gives_a_lasting_hashed_token(api):
    token = Api().post("/v1/auth/login", {"email": "PAT@Example.com", "password": PASSWORD}).json()["token"]
    assert Api(token).get("/v1/account").json()["patient"]["id"] == api.patient_id
    assert token not in str(list(AuthToken.objects.values()))
    assert set(AuthToken.objects.values_list("expiry", flat=True)) == {None}


def test_a_wrong_password_is_a_401(api):
    assert Api().post("/v1/auth/login", {"email": "pat@example.com", "password": "wrong"}).status_code == 401


@pytest.mark.parametrize("token", [None, "nonsense", "caf\xe9", "a\0b"])
def test_a_bad_token_is_a_401_problem(db, token):
    answer = Api(token).get("glucose")
    assert (answer.status_code, answer["Content-Type"]) == (401, "application/problem+json")


@pytest.mark.parametrize(
    "wrong",
    [
        {"email": "Pat@example.com"},
        {"email": "no address"},
        {"password": "short"},
        {"timezone": "Mars/Olympus"},
        {"timezone": "../../etc/passwd"},
        {"weight_kg": -3},
        {"target_low_mg_dl": 3.9},
        {"target_low_mg_dl": 200},
    ],
)
def test_registration_names_the_bad_field(api, wrong):
    answer = Api().post("/v1/auth/register", NEWCOMER | wrong)
    assert (answer.status_code, places(answer)) == (400, [(None, *wrong)])


def test_the_operator_can_close_registration(db, settings):
    settings.REGISTRATION_OPEN = False
    assert Api().post("/v1/auth/register", NEWCOMER).status_code == 403


def test_one_token_can_be_revoked_and_only_by_its_owner(api, stranger):
    made = api.post("/v1/auth/tokens", {"name": "old phone"}).json()
    assert [token["name"] for token in api.results("/v1/auth/tokens")] == ["old phone", ""]
    assert made["token"] not in str(api.results("/v1/auth/tokens"))
    assert stranger.delete(f"/v1/auth/tokens/{made['id']}").status_code == 404
    assert api.delete(f"/v1/auth/tokens/{made['id']}").status_code == 204
    assert (Api(made["token"]).get("glucose").status_code, api.get("glucose").status_code) == (401, 200)
    assert (api.post("/v1/auth/logout").status_code, api.get("glucose").status_code) == (204, 401)


def test_targets_in_mmol_are_converted(api):
    changes = {"display_unit": "mmol/L", "target_low_mmol_l": 3.9, "target_high_mmol_l": 8.5, "weight_kg": 61}
    patient = api.patch("/v1/patients/me", changes).json()
    assert patient | changes == patient
    assert patient["target_high_mg_dl"] == pytest.approx(153.1, abs=0.1)


def test_a_parent_adds_a_child_with_a_diary_of_their_own(api):
    child = api.post("/v1/patients", {"name": "Child", "timezone": "UTC"}).json()["id"]
    assert api.post(f"/v1/patients/{child}/glucose", {"time": ago(1), "mg_dl": 100}).status_code == 201
    assert api.results("glucose") == []
    assert {patient["id"] for patient in api.results("/v1/patients")} == {child, api.patient_id}


@pytest.mark.parametrize("route", ["forecast", "alerts", *(each.route for each in RECORD_TYPES)])
def test_another_persons_patient_does_not_exist(api, stranger, route):
    for method in ("GET", "POST"):
        theirs = stranger.send(method, f"/v1/patients/{api.patient_id}/{route}", {})
        assert (theirs.status_code, theirs.json()) == (404, stranger.get(f"/v1/patients/nobody/{route}").json())


def test_another_persons_record_cannot_be_reached_by_its_id(api, stranger):
    record = api.post("notes", {"time": ago(1), "text": "private"}).json()["ids"][0]
    for url in (f"notes/{record}", f"/v1/patients/{api.patient_id}/notes/{record}"):
        assert [stranger.send(method, url, {}).status_code for method in ("GET", "PATCH", "DELETE")] == [404] * 3
    assert stranger.post("notes", {"id": record, "time": ago(1), "text": "mine"}).status_code == 201
    assert api.get(f"notes/{record}").json()["text"] == "private"


@pytest.mark.parametrize(("role", "log_status"), [("follower", 403), ("dietitian", 403), ("caregiver", 201)])
def test_roles(api, stranger, role, log_status):
    Membership.objects.create(user_id=stranger.user_id, patient_id=api.patient_id, role=role)
    patient = f"/v1/patients/{api.patient_id}"
    assert stranger.get(f"{patient}/glucose").status_code == 200
    assert stranger.post(f"{patient}/glucose", {"time": ago(1), "mg_dl": 100}).status_code == log_status
    assert stranger.patch(patient, {"name": "x"}).status_code == 403
