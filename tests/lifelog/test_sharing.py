import pytest
from django.utils import timezone

from lifelog.sharing.access_log import access_record
from lifelog.sharing.models import Invitation
from tests.lifelog.clients import ago, places, register, share


def test_an_invitation_gives_one_person_access(api, stranger, settings):
    settings.SITE_URL = "https://lifelog.example.org"
    made = api.post("invitations", {"role": "caregiver", "label": "Gran"}).json()
    route = f"/v1/invitations/{made['token']}"
    assert made["url"] == f"https://lifelog.example.org/invitations/{made['token']}"
    assert made["token"] not in str(list(Invitation.objects.values())) + str(api.results("invitations"))
    assert stranger.get(route).json()["invited_by"] == "pat@example.com"
    assert api.post(f"{route}/accept").status_code == 409

    assert [stranger.post(f"{route}/accept").status_code for _ in range(2)] == [200, 200]
    assert register("third@example.com").post(f"{route}/accept").status_code == 404
    (following,) = stranger.results("/v1/following")
    assert (following["patient"]["id"], following["role"]) == (api.patient_id, "caregiver")
    assert api.results("invitations") == []

    assert api.delete(f"access/{stranger.user_id}").status_code == 204
    assert stranger.post(f"{route}/accept").status_code == 404
    assert stranger.get(f"/v1/patients/{api.patient_id}/glucose").status_code == 404


def test_an_expired_withdrawn_or_made_up_invitation_gives_nothing(api, stranger):
    expired, withdrawn = (api.post("invitations", {"role": "follower"}).json() for _ in range(2))
    Invitation.objects.filter(pk=expired["id"]).update(expires_at=timezone.now())
    assert stranger.delete(f"invitations/{withdrawn['id']}").status_code == 404
    assert api.delete(f"invitations/{withdrawn['id']}").status_code == 204
    for token in (expired["token"], withdrawn["token"], "caf%C3%A9%00"):
        assert stranger.post(f"/v1/invitations/{token}/accept").status_code == 404


@pytest.mark.parametrize("wrong", [{"role": "owner"}, {"expires_in_hours": 0}, {"expires_in_hours": 9999}])
def test_a_bad_invitation_names_its_field(api, wrong):
    assert places(api.post("invitations", {"role": "follower"} | wrong)) == [(None, *wrong)]


@pytest.mark.parametrize(
    ("role", "alerts"), [("caregiver", "at_once"), ("follower", "escalated"), ("dietitian", "never")]
)
def test_a_guest_may_choose_their_alerts_and_leave_but_manage_nothing(api, stranger, role, alerts):
    patient = share(api, stranger, role)
    assert stranger.results("/v1/following")[0]["alerts"] == alerts
    refused = [
        *(stranger.get(f"{patient}/{route}") for route in ("access", "looks", "invitations")),
        stranger.post(f"{patient}/invitations", {"role": "follower"}),
        stranger.patch(f"{patient}/access/me", {"role": "caregiver"}),
        stranger.delete(f"{patient}/access/{api.user_id}"),
    ]
    assert {answer.status_code for answer in refused} == {403}
    assert stranger.patch(f"{patient}/access/me", {"alerts": "at_once"}).json()["alerts"] == "at_once"
    assert stranger.delete(f"{patient}/access/me").status_code == 204
    assert stranger.results("/v1/following") == []


def test_the_owner_changes_a_role_but_cannot_give_up_their_own(api, stranger):
    patient = share(api, stranger)
    assert api.patch(f"access/{stranger.user_id}", {"role": "caregiver"}).json()["role"] == "caregiver"
    assert stranger.post(f"{patient}/glucose", {"time": ago(0), "mg_dl": 100}).status_code == 201
    assert (api.delete("access/me").status_code, api.patch("access/me", {"alerts": "never"}).status_code) == (409, 409)


def test_the_patient_sees_who_has_looked_even_after_revoking_them(api, stranger):
    patient = share(api, stranger, "dietitian")
    api.get("glucose")
    assert [each["last_looked_at"] for each in api.results("access")] == [None, None]
    stranger.get(f"{patient}/glucose"), stranger.get(f"{patient}/meals")
    (look,) = api.results("looks")
    assert (look["user"]["email"], look["last_at"]) == (
        "stranger@example.com",
        api.results("access")[0]["last_looked_at"],
    )
    api.delete(f"access/{stranger.user_id}")
    assert api.results("looks") == [look]


def test_a_second_look_writes_nothing(api, stranger, django_assert_num_queries):
    share(api, stranger)
    access_record(user_id=stranger.user_id, patient_ids=[api.patient_id])
    with django_assert_num_queries(1):
        access_record(user_id=stranger.user_id, patient_ids=[api.patient_id])
