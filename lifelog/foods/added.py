"""Treatments for a low that no national table has. docs/how-it-works/foods.md says where each figure comes from."""

from lifelog.foods.food import ADDED, Food, Portion

CATEGORY = "Treatments for a low"


def _treatment(key: str, name: str, carbs_g: float, sugars_g: float | None, others: str, *portions: Portion) -> Food:
    figures = (round(4 * carbs_g), carbs_g, sugars_g, 0.0, 0.0, 0.0)
    return Food(f"lifelog-{key}", ADDED, name, CATEGORY, *figures, portions=portions, other_names=others)


ADDED_FOODS = (
    # Tablets are dextrose monohydrate, which is 91% glucose. Each weight is the one that holds the stated glucose.
    _treatment(
        "glucose-tablets", "Glucose tablets, 4 g carbs each", 91, 91,
        "Dextrose tablets; Dex4; TRUEplus; ReliOn; Glucotabs; Lift chews; hypo treatment",
        Portion("1 tablet", 4.4),
    ),
    _treatment(
        "dextrose-tablets", "Dextrose tablets, 3 g carbs each", 91, 91,
        "Glucose tablets; Dextro Energy; Dextrosol; Lucozade tablets; Glucodin; hypo treatment",
        Portion("1 tablet", 3.3),
    ),
    _treatment(
        "glucose-gel", "Glucose gel, tube of 15 g carbs", 40, 40,
        "Dextrose gel; Glutose; Dex4 gel; Transcend; hypo treatment",
        Portion("1 tube", 37.5),
    ),
    _treatment(
        "glucose-gel-small", "Glucose gel, tube of 10 g carbs", 40, 40,
        "Dextrose gel; GlucoGel; Hypostop; Dextrogel; Rapilose; Glucoboost; hypo treatment",
        Portion("1 tube", 25),
    ),
    _treatment(
        "glucose-shot", "Glucose shot, bottle of 15 g carbs", 25, 25,
        "Glucose drink; Glucojuice; Lift shot; Dex4 liquid; hypo treatment",
        Portion("1 bottle", 60),
    ),
    _treatment(
        "lucozade", "Lucozade Energy Original", 8.9, None, "Lucozade",
        Portion("1 glass (200 mL)", 200), Portion("1 bottle (380 mL)", 380),
    ),
)  # fmt: skip
