import io

import openpyxl
import pytest
from django.core.management import CommandError, call_command

from lifelog.foods.models import LoadedFood
from tests.shared_folder import SHARED

HEADERS = ["Food code", "Main food description", "WWEIA Category description", "Energy (kcal)", "Protein (g)"]
HEADERS += ["Carbohydrate (g)", "Sugars, total\n(g)", "Fiber, total dietary (g)", "Total Fat (g)"]
LOAF = [51000001, "Bread, moon", "Yeast breads", 250, 9, 50, 5, 4, 3]


def workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in [["A title"], *rows]:
        book.active.append(row)
    book.save(path)
    return path


def load(*paths):
    call_command("load_foods", *paths, stdout=(output := io.StringIO()))
    return output.getvalue()


def test_a_running_server_finds_loaded_foods_and_loading_twice_doubles_nothing(api, tmp_path):
    assert api.results("foods?q=selenite") == []
    start, loaf = HEADERS[:2], LOAF[:2]
    nutrients = workbook(tmp_path / "a.xlsx", HEADERS, [], [str(LOAF[0]), *LOAF[1:-1], " 3,5 "])
    workbook(tmp_path / "b.xlsx", [*start, "Additional food description"], [*loaf, "selenite loaf"])
    portions = [[*loaf, "1 slice", 30], [*loaf, "Guideline amount", 9], [*loaf, "Quantity not specified", 60]]
    workbook(tmp_path / "c.xlsx", [*start, "Portion description", "Portion weight\n(g)"], *portions)
    assert load(tmp_path) == load(nutrients) == "Loaded 1 foods.\n"
    (food,) = api.results("foods?q=selenite")
    assert (food["carbs_g"], food["fat_g"], food["gi"]) == (46, 3.5, 73)
    assert food["portions"] == [{"name": "1 slice", "grams": 30}, {"name": "typical serving", "grams": 60}]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([HEADERS, LOAF, [2, *LOAF[1:-1], "lots"]], "row 4, total fat g: 'lots' is not a number"),
        ([HEADERS, [*LOAF[:-1], 300]], "row 3, total fat g"),
        ([HEADERS[:-1], LOAF[:-1]], "no column 'total fat g'"),
        ([HEADERS], "no foods were found"),
        ([["time", "glucose"]], "no sheet with the columns"),
    ],
)
def test_a_faulty_workbook_loads_nothing_and_says_why(db, tmp_path, rows, cause):
    with pytest.raises(CommandError, match=cause):
        load(workbook(tmp_path / "a.xlsx", *rows))
    assert not LoadedFood.objects.exists()


def test_a_file_that_is_no_workbook_is_refused(db, tmp_path):
    (tmp_path / "a.xlsx").write_text("Food code")
    for name in ("a.xlsx", "absent.xlsx"):
        with pytest.raises(CommandError, match="cannot be opened"):
            load(tmp_path / name)


@pytest.mark.skipif(not (SHARED / "data/foods").is_dir(), reason="USDA's workbooks are not here")
def test_usdas_own_workbooks(api):
    assert load(SHARED / "data/foods/usda-fndds-2021-2023") == "Loaded 5,431 foods.\n"
    found = api.results("foods?q=white bread")
    assert [food["name"] for food in found].count("Bread, white") == 1
    figures = [found[0][name] for name in ("energy_kcal", "protein_g", "carbs_g", "sugars_g", "fibre_g", "fat_g")]
    assert figures == [267, 9.43, 46.9, 5.34, 2.3, 3.59]
    assert len(found[0]["portions"]) > 3
    assert api.results("foods?q=banana")[0]["name"] == "Banana, raw"
