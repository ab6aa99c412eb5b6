import io
from base64 import b64encode

import pytest
from PIL import Image

from lifelog.accounts.models import Patient
from lifelog.photos import export_rows
from lifelog.photos.models import MealPhoto
from tests.lifelog.clients import ago
from tests.lifelog.imports.uploads import done
from tests.lifelog.test_ownership import download
from tests.photos import PLACE, located_photo


@pytest.fixture
def meal(api):
    return "meals/" + api.post("meals", {"time": ago(5), "items": [{"carbs_g": 40}]}).json()["ids"][0]


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP"])
def test_a_photo_is_kept_upright_small_and_without_its_place(api, meal, kind):
    sent = located_photo(kind)
    assert PLACE.encode() in sent
    assert api.send("PUT", f"{meal}/photo", sent).status_code == 204
    answer = api.client.get(f"/v1/patients/me/{meal}/photo", headers={"Accept": "image/jpeg"})
    kept = Image.open(io.BytesIO(answer.content))
    assert (kept.format, kept.size, dict(kept.getexif())) == ("JPEG", (768, 1024), {})
    assert kept.getpixel((700, 100))[2] > 200 > kept.getpixel((700, 900))[2]  # the blue half is now on top
    assert PLACE.encode() not in answer.content
    assert "no-store" in answer["Cache-Control"]


def test_what_is_no_photo_is_refused_and_the_old_one_stays(api, meal):
    api.send("PUT", f"{meal}/photo", located_photo())
    before, huge = api.get(f"{meal}/photo").content, io.BytesIO()
    Image.new("1", (5000, 5000)).save(huge, "PNG")
    for content in (b"", b"<svg onload='x'/>", located_photo()[:5000], located_photo("GIF"), huge.getvalue()):
        answer = api.send("PUT", f"{meal}/photo", content)
        assert (answer.status_code, answer.json()["detail"][:9]) == (400, "The photo")
    assert api.get(f"{meal}/photo").content == before


def test_a_photo_outlasts_an_edit_and_an_export_and_goes_with_its_meal(api, stranger, meal):
    api.send("PUT", f"{meal}/photo", located_photo())
    api.patch(meal, {"name": "Lunch"})
    job = done(stranger, download(api))
    assert stranger.get(f"{meal}/photo").content == api.get(f"{meal}/photo").content
    api.delete(meal)
    stranger.post(f"imports/{job['id']}/undo")
    assert not MealPhoto.objects.exists()


def test_a_photo_in_an_imported_file_loses_its_place_too(api, meal):
    row = {"meal": meal.removeprefix("meals/"), "jpeg": b64encode(located_photo(size=(80, 60))).decode()}
    export_rows.restore(Patient.objects.get(pk=api.patient_id), [row])
    answer = api.get(f"{meal}/photo")
    assert (answer.status_code, PLACE.encode() in answer.content) == (200, False)
