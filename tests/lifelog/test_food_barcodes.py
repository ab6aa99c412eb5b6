from datetime import UTC, datetime, timedelta

import pytest
from rest_framework.exceptions import ValidationError

from lifelog.accounts.models import Patient
from lifelog.foods import export_rows
from lifelog.foods.barcodes import barcode_of
from lifelog.foods.open_food_facts import ASKERS, product_look_up
from lifelog.foods.products import product_from
from tests.open_food_facts import CRACKERS, OATCAKES, UNKNOWN, OpenFoodFacts

NOON = datetime(2024, 1, 5, 12, tzinfo=UTC)


@pytest.fixture
def service(settings, db):
    ASKERS.forget()
    with OpenFoodFacts() as stand_in:
        settings.OPEN_FOOD_FACTS, settings.OPEN_FOOD_FACTS_URL = True, stand_in.url
        yield stand_in


def outcome(barcode, asker=1, **later):
    return product_look_up(barcode=barcode, asker=asker, now=NOON + timedelta(**later))[0]


def test_one_product_has_one_barcode_however_it_is_printed():
    assert {barcode_of(each) for each in ("0 42100 00526 4", "04252614", "00042100005264")} == {"0042100005264"}
    assert barcode_of("22007377") == "22007377"
    for wrong in ("5000000000013", "12345", "00000000", "../../../etc", "\uff15" * 13):
        with pytest.raises(ValidationError):
            barcode_of(wrong)


def test_nothing_is_asked_unless_the_operator_allows_it(api, service, settings):
    settings.OPEN_FOOD_FACTS = False
    assert (api.get(f"barcodes/{OATCAKES}").json()["outcome"], service.asked) == ("off", [])


def test_a_product_is_asked_for_once_and_becomes_a_food_only_when_kept(api, stranger, service):
    product = api.get(f"barcodes/{OATCAKES}").json()["product"]
    assert product["name"] == "Moor Mill Oatcakes <b>rough</b>"
    assert [product[name] for name in ("label_carbs_g", "includes_fibre", "sugars_g")] == [58, False, None]
    assert api.results("own-foods") == []
    api.post("own-foods", {"name": "Oatcakes", "carbs_g": 56, "barcode": f"0{OATCAKES}"})
    assert api.get(f"barcodes/{OATCAKES}").json()["food"]["carbs_g"] == 56
    assert stranger.get(f"barcodes/{OATCAKES}").json()["product"] == product
    assert service.asked == [(OATCAKES, "Lifelog/1 (self-hosted)")]
    assert api.get("barcodes/5000000000013").status_code == 400

    old, new = (Patient.objects.get(pk=each.patient_id) for each in (api, stranger))
    export_rows.restore(new, export_rows.dump(old))
    assert stranger.get(f"barcodes/{OATCAKES}").json()["outcome"] == "own"


@pytest.mark.parametrize("broken", [(503, "{}"), (404, "<html>"), (200, "[]"), (200, '{"status": 1}')])
def test_an_outage_is_not_an_unknown_product_and_an_old_answer_serves(service, broken):
    assert (outcome(OATCAKES), outcome(UNKNOWN), outcome(UNKNOWN, hours=1)) == ("found", "unknown", "unknown")
    service.broken = broken
    assert outcome(OATCAKES, days=40) == "found"
    assert outcome(CRACKERS, days=40) == outcome(CRACKERS, days=40, seconds=5) == "unavailable"
    assert len(service.asked) == 4
    service.broken = None
    assert outcome(CRACKERS, days=40, minutes=2) == "found"


def test_the_service_is_not_asked_more_often_than_it_allows(service):
    outcomes = [outcome(str(10_000_000 + each), asker=each) for each in range(16)]
    assert (outcomes.count("unknown"), len(service.asked)) == (12, 12)


def test_doubtful_products_say_so():
    def read(name="Bar", tags=None, **nutriments):
        sent = {f"{name.replace('_', '-')}_100g": value for name, value in nutriments.items()}
        return product_from({"product_name": name, "countries_tags": tags, "nutriments": sent})

    for missing in (read(), read(carbohydrates=""), read(carbohydrates="nan"), read(carbohydrates=580)):
        assert (missing["label_carbs_g"], len(missing["warnings"])) == (None, 1)
    assert (read(carbohydrates=0)["label_carbs_g"], read(carbohydrates=0)["warnings"]) == (0, [])
    assert "cooked" in read("Jasmine Rice", carbohydrates=22.4)["warnings"][0]
    assert "do not agree" in read(carbohydrates=6, fat=1, proteins=8, energy=1500)["warnings"][0]
    countries = (["en:canada"], ["en:france"], ["en:france", "en:united-states"], None)
    assert [read(tags=tags, carbohydrates=9)["includes_fibre"] for tags in countries] == [True, False, None, None]
    assert read(tags=["en:france"], carbohydrates_total=9)["includes_fibre"] is True
    assert product_from({"product_name": 5, "nutriments": []})["name"] == ""
