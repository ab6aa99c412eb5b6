import json
from uuid import uuid4

import pytest

from lifelog.accounts.models import Membership, Patient, Role
from lifelog.foods import export_rows
from lifelog.foods.everyday import BRITISH_EVERYDAY, DRY_TWINS, EVERYDAY
from lifelog.foods.glycemic_index import estimate_gi
from lifelog.foods.table import shipped_foods
from tests.lifelog.clients import ago, places, register

TIME = "2024-01-05T08:00:00Z"
BANANA, PIZZA = "sr-09040", "sr-21299"
GRANOLA = {"name": "Gran's granola", "carbs_g": 60, "sugars_g": 20, "fat_g": 15, "protein_g": 10, "gi": 50}


def names(api, query):
    return [food["name"] for food in api.results(f"foods?q={query}")]


def meal(*items, time=TIME, **more):
    return {"time": time, "items": list(items), **more}


def test_the_shipped_table_is_sound():
    foods = shipped_foods()
    assert len(foods) > 17_000
    assert set(EVERYDAY.values()) <= foods.keys()
    named = {*BRITISH_EVERYDAY.values(), *(name for twins in DRY_TWINS.values() for name in twins.values())}
    assert named <= {food.name for food in foods.values()}
    for food in foods.values():
        assert 0 <= (food.sugars_g or 0) <= food.carbs_g, food
        assert food.carbs_g + (food.fibre_g or 0) + (food.fat_g or 0) + (food.protein_g or 0) <= 110, food
        assert all(portion.grams > 0 for portion in food.portions), food


def test_carbohydrate_leaves_out_fibre_and_the_index_is_labelled(api):
    banana = api.get(f"foods/{BANANA}").json()
    assert (banana["carbs_g"], banana["fibre_g"]) == (20.24, 2.6)  # USDA prints 22.84 with the fibre
    assert (banana["gi"], banana["gi_estimated"]) == (52, True)
    assert {"name": '1 medium (7" to 7-7/8" long)', "grams": 118} in banana["portions"]


def test_estimated_indexes_are_in_the_familiar_order():
    by_name = {food.name: food for food in shipped_foods().values() if food.source != "uk_cofid"}
    order = ["Almonds, NFS", "Lentils, NFS", "Apple, raw", "Pasta, cooked", "Soft drink, cola", "Bread, white"]
    estimates = [estimate_gi(by_name[name]) for name in order]
    assert estimates == sorted(set(estimates))
    assert estimate_gi(by_name["Butter, salted"]) is None


def test_search_puts_the_plain_food_first(api):
    for queries, first in {
        "banana,BANANAS,bananna,banan": "Banana, raw",
        "white rice,rice white,whte rice": "Rice, white, long-grain, regular, enriched, cooked",
        "rice": "Rice, cooked, NFS",
        "pizza,pizzas,piza": 'Fast Food, Pizza Chain, 14" pizza, cheese topping, regular crust',
        "apples,aple": "Apple, raw",
        "strawberry,strawberies,strawb": "Strawberries, raw",
        "cookie,cookies": "Cookie, NFS",
        "peaches": "Peach, raw",
        "yoghurt": "Yogurt, NFS",
        "jalapeño": "Peppers, jalapenos",
        "wholemeal bread": "Bread, whole wheat",
    }.items():
        for query in queries.split(","):
            assert names(api, query)[0] == first, query
    assert names(api, "xqzzyv") == names(api, "%25'--") == []


def test_search_favours_what_this_patient_ate_lately(api, stranger):
    toasted = next(food for food in api.results("foods?q=bagel&limit=50") if "raisin" in food["name"])
    api.post("meals", meal({"food": toasted["id"], "grams": 90}))
    assert names(api, "bagel")[0] == toasted["name"]
    assert names(api, "") == [toasted["name"]]
    assert (names(stranger, "bagel")[0], names(api, "banana")[0]) == ("Bagel", "Banana, raw")


def test_own_foods_are_found_by_their_patient_alone(api, stranger):
    key = api.post("own-foods", GRANOLA).json()["id"]
    assert names(api, "grans granola")[0] == "Gran's granola"
    assert "Gran's granola" in names(api, "granola")[:3]
    assert "Gran's granola" not in names(stranger, "granola")
    assert stranger.get(f"foods/{key}").status_code == stranger.delete(f"own-foods/{key}").status_code == 404
    assert places(stranger.post("meals", meal({"food": key, "grams": 50}))) == [(0, "items[0].food")]


def test_an_own_food_must_be_possible(api):
    for wrong, field in [({"carbs_g": 120}, "carbs_g"), ({"sugars_g": 70}, "sugars_g"), ({"fat_g": 60}, None)]:
        assert places(api.post("own-foods", GRANOLA | wrong)) == [(None, field)]
    food = GRANOLA | {"id": str(uuid4())}
    answers = [api.post("own-foods", each).status_code for each in (food, food, food | {"gi": 1})]
    assert (answers, len(api.results("own-foods"))) == ([201, 201, 409], 1)


def test_logging_and_previewing_answer_alike(api):
    lunch = meal({"food": BANANA, "grams": 200}, {"carbs_g": 10, "gi": 100})
    preview = api.post("meals/preview", lunch).json()
    assert api.results("meals") == []
    logged = api.post("meals", lunch).json()
    assert logged["meals"] == [preview] == [api.get(f"meals/{logged['ids'][0]}/nutrition").json()]
    assert (preview["totals"]["carbs_g"], preview["totals"]["fibre_g"]) == (50.5, 5.2)
    assert (preview["glycemic_load"], preview["gi_estimated"]) == (round(40.48 * 0.52 + 10, 1), True)
    assert "fibre_g" in preview["incomplete"]
    assert "carbs_g" not in preview["incomplete"]
    assert preview["absorption"]["points"][-1]["absorbed_g"] == pytest.approx(0.76 * 50.48, rel=0.011)


def test_pizza_is_absorbed_later_than_as_much_glucose(api):
    def curve(item):
        return api.post("meals/preview", meal(item)).json()["absorption"]

    pizza, glucose = curve({"food": PIZZA, "grams": 200}), curve({"carbs_g": 62, "gi": 100})
    assert pizza["points"][12]["absorbed_g"] < glucose["points"][12]["absorbed_g"] / 2
    assert curve({"carbs_g": 0})["peak_min"] is None


def test_a_meal_of_unknown_size_has_no_totals(api):
    answer = api.post("meals/preview", meal({"carbs_g": None})).json()
    assert (answer["totals"]["carbs_g"], answer["glycemic_load"], answer["absorption"]["carbs_g"]) == (None, None, 45)


@pytest.mark.parametrize("own_id", [None, str(uuid4())], ids=["no id", "id"])
def test_a_logged_meal_outlives_changes_to_its_food(api, own_id):
    key = api.post("own-foods", GRANOLA).json()["id"]
    breakfast = meal({"food": key.upper(), "grams": 50}, id=own_id)
    api.post("meals", breakfast)
    api.patch(f"own-foods/{key}", {"carbs_g": 40})
    assert api.post("meals", breakfast).json()["duplicates"] == 1
    assert api.post("meals", meal(*breakfast["items"], time=ago(1))).json()["meals"][0]["totals"]["carbs_g"] == 20
    api.delete(f"own-foods/{key}")
    assert api.post("meals", breakfast).json()["duplicates"] == 1
    stored = api.results("meals")[1]
    assert (stored["items"][0]["carbs_g"], api.post("meals", stored).json()["duplicates"]) == (30, 1)
    assert api.patch(f"meals/{stored['id']}", {"time": ago(9)}).json()["items"] == stored["items"]


def test_changing_the_weight_of_an_item_as_read_back_scales_it(api):
    (key,) = api.post("meals", meal({"food": BANANA, "grams": 100})).json()["ids"]
    (item,) = api.get(f"meals/{key}").json()["items"]
    assert api.patch(f"meals/{key}", {"items": [item | {"grams": 50}]}).json()["items"][0]["carbs_g"] == 10.12


def test_bad_food_items_are_named(api):
    for item, field in [
        ({"food": BANANA}, "grams"),
        ({"food": BANANA, "grams": -1}, "grams"),
        ({"food": BANANA, "gram": 5}, "gram"),
        ({"food": BANANA, "grams": 5000}, "grams"),
        ({"food": "banana", "grams": 100}, "food"),
        ({"grams": 100}, "carbs_g"),
    ]:
        assert places(api.post("meals", meal(item))) == [(0, f"items[0].{field}")]
        assert places(api.post("meals/preview", meal(item))) == [(None, f"items[0].{field}")]


def test_the_index_can_be_overridden_for_a_meal_or_for_good(api, stranger):
    def index(client, **more):
        (item,) = client.post("meals/preview", meal({"food": BANANA, "grams": 100, **more})).json()["items"]
        return item["gi"], item["gi_estimated"]

    assert index(api, gi=30) == (30, False)
    assert api.send("PUT", f"foods/{BANANA}/gi", {"gi": 62}).json()["gi"] == 62
    assert (index(api), index(stranger)) == ((62, False), (52, True))
    api.delete(f"foods/{BANANA}/gi")
    assert index(api) == (52, True)


def test_a_saved_meal_follows_its_food_and_survives_its_deletion(api):
    key = api.post("own-foods", GRANOLA).json()["id"]
    saved = api.post("saved-meals", {"name": "Usual", "items": [{"food": key, "grams": 50}, {"carbs_g": 8}]}).json()

    def log(minutes, **more):
        answer = api.post(f"saved-meals/{saved['id']}/log", {"time": f"2024-01-05T08:{minutes}:00Z", **more}).json()
        return answer["created"], answer["meals"][0]["totals"]["carbs_g"]

    assert (log(10), log(20, servings=1.5)) == ((1, 38), (1, 57))
    api.patch(f"own-foods/{key}", {"carbs_g": 40})
    assert (log(10), log(30)) == ((0, 38), (1, 28))
    api.delete(f"own-foods/{key}")
    assert log(40, servings=2) == (1, 56)
    assert api.patch(f"saved-meals/{saved['id']}", {"name": "Old"}).json()["name"] == "Old"
    assert api.post("meals/preview", api.results("saved-meals")[0]).json()["totals"]["carbs_g"] == 28


def test_a_day_is_the_patients_own_and_is_set_against_targets(transactional_db):
    api = register("london@example.com", timezone="Europe/London")
    times = ["2018-03-24T23:59:00Z", "2018-03-25T00:00:00Z", "2018-03-25T22:59:00Z", "2018-03-25T23:00:00Z"]
    api.post("meals", [meal({"carbs_g": 80, "protein_g": 10, "fat_g": 10}, time=time) for time in times])
    api.patch("nutrition/targets", {"carbs_g": 150})
    api.patch("nutrition/targets", {"energy_kcal": 2000, "fibre_g": 30})
    day = api.get("nutrition/day?date=2018-03-25").json()
    assert [each["time"] for each in day["meals"]] == times[1:3]
    assert [day["remaining"][name] for name in ("carbs_g", "energy_kcal", "fibre_g")] == [-10, 1100, None]
    assert api.get("nutrition/day").json()["remaining"]["carbs_g"] == 150
    assert places(api.get("nutrition/day?date=9999-12-31")) == [(None, "date")]


@pytest.mark.parametrize(("role", "status"), [(Role.DIETITIAN, 200), (Role.FOLLOWER, 403)])
def test_a_dietitian_sets_targets_but_adds_no_food(api, stranger, role, status):
    Membership.objects.create(user_id=stranger.user_id, patient_id=api.patient_id, role=role)
    base = f"/v1/patients/{api.patient_id}"
    assert stranger.patch(f"{base}/nutrition/targets", {"carbs_g": 150}).status_code == status
    assert stranger.post(f"{base}/own-foods", GRANOLA).status_code == 403
    assert stranger.post(f"{base}/meals/preview", meal({"carbs_g": 5})).status_code == 200


def test_foods_and_targets_move_to_another_account_unchanged(api, stranger):
    key = api.post("own-foods", GRANOLA | {"portions": [{"name": "bowl", "grams": 45}]}).json()["id"]
    saved = api.post("saved-meals", {"name": "Usual", "items": [{"food": key, "grams": 50}, {"carbs_g": None}]}).json()
    api.send("PUT", f"foods/{BANANA}/gi", {"gi": 62})
    api.patch("nutrition/targets", {"carbs_g": 150})
    old, new = (Patient.objects.get(pk=each.patient_id) for each in (api, stranger))
    rows = json.loads(json.dumps(list(export_rows.dump(old))))
    export_rows.restore(new, rows * 2)
    assert (len(rows), list(export_rows.dump(new))) == (4, rows)
    assert stranger.post(f"saved-meals/{saved['id']}/log", {"time": TIME}).json()["meals"][0]["totals"]["carbs_g"] == 30
