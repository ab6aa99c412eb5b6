import pytest
from django.contrib.admin.models import LogEntry
from django.test import Client

from lifelog.accounts.models import Membership, Patient, User
from lifelog.diary.models import Reading
from lifelog.operations.admin.site import site
from tests.lifelog.clients import PASSWORD, Api, readings, share
from tests.lifelog.imports.uploads import refused

USERS = "/admin/accounts/user/"
LISTS = [f"/admin/{model._meta.app_label}/{model._meta.model_name}/" for model in site._registry]


@pytest.fixture
def operator(transactional_db):
    client = Client()
    User.objects.create_superuser("operator@example.com", PASSWORD)
    assert client.post("/login", {"username": "operator@example.com", "password": PASSWORD}).status_code == 302
    return client


def logs_in(email, password):
    return Api().post("/v1/auth/login", {"email": email, "password": password}).status_code == 200


def test_only_operators_get_in_and_only_by_the_pages_login(api, operator):
    patient = Client()
    patient.force_login(User.objects.get(pk=api.user_id))
    for route in ["/admin/", f"{USERS}add/", f"{USERS}{api.user_id}/change/", *LISTS]:
        assert Client().get(route).url == f"/login?next={route}"
        assert api.get(route).status_code == 302
        assert (patient.get(route).status_code, operator.get(route).status_code) == (403, 200)
    assert Client().post("/admin/login/", {"username": "operator@example.com", "password": PASSWORD}).status_code == 404


def test_no_page_shows_health_data_or_a_secret(night, operator):
    night.api.patch("/v1/patients/me", {"name": "Zebedee", "diabetes_type": "gestational"})
    night.api.post("/v1/devices", {"channel": "email"})
    night.read(47)
    refused(night.api, "Quokka,Wombat\n1,2\n")
    user = User.objects.get(pk=night.api.user_id)
    pages = {route: operator.get(route).text for route in [f"{USERS}{user.pk}/change/", *LISTS]}
    assert all(str(user.own_patient_id) in pages[each] for each in (USERS, "/admin/imports/import/"))
    assert user.email in pages["/admin/delivery/delivery/"]
    planted = ["Zebedee", "gestational", "mg/dL", "Urgent", "urgent_low", "Quokka", user.password[-20:]]
    assert [(route, word) for route, text in pages.items() for word in planted if word in text] == []
    for probe in ("delivery/delivery/?payload__title__contains=low", "accounts/user/?password__startswith=m"):
        assert operator.get(f"/admin/{probe}").status_code == 400
    assert [operator.get(f"{route}?q=example").status_code for route in LISTS] == [200] * len(LISTS)
    assert operator.get(f"/v1/patients/{user.own_patient_id}/glucose").status_code == 404


def test_an_operator_makes_an_account_where_registration_is_closed(operator, settings):
    settings.REGISTRATION_OPEN = False
    form = {"email": "New@Example.com", "new_password": PASSWORD, "timezone": "Europe/Paris", "is_active": "on"}
    for wrong in ({"timezone": "Paris"}, {"new_password": "123"}, {"email": "OPERATOR@example.com"}):
        assert "errorlist" in operator.post(f"{USERS}add/", form | wrong).text
    assert operator.post(f"{USERS}add/", form).status_code == 302
    token = Api().post("/v1/auth/login", {"email": "new@example.com", "password": PASSWORD}).json()["token"]
    assert Api(token).get("/v1/patients/me").json()["timezone"] == "Europe/Paris"
    assert Api(token).post("glucose", readings([100])).status_code == 201


def test_an_operator_sets_a_password_and_suspends_an_account_on_record(api, operator):
    page, form = f"{USERS}{api.user_id}/change/", {"email": "pat@example.com", "is_active": "on"}
    operator.post(page, form)
    assert logs_in("pat@example.com", PASSWORD)
    operator.post(page, form | {"new_password": "another long password"})
    assert (logs_in("pat@example.com", PASSWORD), logs_in("pat@example.com", "another long password")) == (False, True)
    assert api.get("glucose").status_code == 200
    operator.post(page, {"email": "pat@example.com"})
    assert api.get("glucose").status_code == 401
    operator.post(page, form)
    assert api.get("glucose").status_code == 200
    operator.post(page, form | {"new_password": PASSWORD, "log_out": "on"})
    assert api.get("glucose").status_code == 401
    history = operator.get(f"{USERS}{api.user_id}/history/").text
    assert all(each in history for each in ("operator@example.com", "Changed New password", "Changed Active"))


def test_an_operator_ends_a_guests_access_but_not_an_owners(api, stranger, operator):
    route = share(api, stranger)
    chosen = list(Membership.objects.values_list("pk", flat=True))
    operator.post("/admin/accounts/membership/", {"action": "end_access", "_selected_action": chosen})
    assert (stranger.get(route).status_code, api.get(route).status_code) == (404, 200)


def test_deleting_an_account_asks_first_and_leaves_only_its_id(api, operator):
    api.post("glucose", readings([100]))
    form = {"action": "delete_selected", "_selected_action": api.user_id}
    assert "pat@example.com, with their own diary" in operator.post(USERS, form).text
    assert Reading.objects.count() == 1
    operator.post(USERS, form | {"post": "yes"})
    assert (User.objects.count(), Patient.objects.count(), Reading.objects.count()) == (1, 0, 0)
    assert [each.object_repr for each in LogEntry.objects.all()] == [api.user_id]
