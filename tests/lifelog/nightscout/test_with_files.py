"""A file and an uploader that bring the same history."""

import json

import pytest

from tests.lifelog.imports.shared_files import EXPORTS
from tests.lifelog.imports.uploads import done
from tests.lifelog.nightscout.apps import before, carbs, column, sgv, treatment


def test_what_an_uploader_also_sent_outlasts_the_undoing_of_an_import(api, app):
    entries = [sgv(100, before(60)), sgv(110, before(65))]
    meal = treatment("Meal Bolus", before(60), carbs=40, insulin=4)
    job = done(api, json.dumps([*entries, meal]))
    assert app.values("entries", "sgv") == [100, 110]
    app.post("entries", entries[0])
    app.post("treatments", meal)
    assert (len(app.get("entries")), app.values("treatments", "carbs")) == (2, [40])
    api.post(f"imports/{job['id']}/undo")
    assert (app.values("entries", "sgv"), carbs(api), column(api, "insulin", "units")) == ([100], [40], [4])


@pytest.mark.skipif(not EXPORTS.is_dir(), reason="the real exports are not here")
@pytest.mark.parametrize(("account", "profiles"), [("iaps", "profile_mmol"), ("glupredkit", "profiles")])
def test_a_real_sites_documents_upload_whole_and_its_files_then_add_nothing(api, app, account, profiles):
    expected = json.loads((EXPORTS / "expected.json").read_text())["files"]
    for route, name in [("profile", profiles), ("entries", "entries"), ("treatments", "treatments")]:
        content = (EXPORTS / f"nightscout/{account}_{name}.json").read_bytes()
        assert not any("lifelogRejected" in each for each in app.post(route, content))
        assert route == "profile" or done(api, content)["created"] == 0
    entries, treatments = (expected[f"nightscout/{account}_{name}.json"] for name in ("entries", "treatments"))
    mg_dl = column(api, "glucose", "mg_dl")
    assert (len(mg_dl), round(sum(mg_dl) / len(mg_dl), 2)) == (entries["glucose_readings"], entries["mean_mgdl"])
    assert sum(carbs(api)) == treatments["total_carbs_g"]
    assert sum(column(api, "insulin", "units")) == pytest.approx(treatments["total_bolus_u"])
    assert len(app.get("treatments?find[created_at][$gte]=2020")) == treatments["documents"]
