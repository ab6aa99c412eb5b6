from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.end_to_end.browsing import DESKTOP, accessibility_faults, follow, press
from tests.lifelog.simulated_week import simulated_week


def test_doses_are_offered_only_with_a_personal_fit_and_then_on_all_three_pages(new_patient):
    page, phone = new_patient(viewport=DESKTOP)
    follow(page, "What if")
    expect(page.get_by_text("Meals and exercise only")).to_be_visible()
    page.get_by_label("Carbohydrate (g)").fill("900")
    press(page, "Simulate")
    expect(page.locator("#refusal")).to_contain_text("at most 500 g")
    page.get_by_label("Carbohydrate (g)").fill("60")
    press(page, "Simulate")
    expect(page.get_by_text("An illustration for a typical person")).to_be_visible()

    for route, rows in simulated_week().items():
        phone.post(route, rows)
    press(page, "Simulate")
    expect(page.get_by_text("Personal fit: good")).to_be_visible()
    undosed = int(page.locator("#highest").inner_text())
    page.reload()
    page.get_by_label("Carbohydrate (g)").fill("60")
    page.get_by_text("Mealtime insulin", exact=True).click()
    page.get_by_label("Units of rapid insulin").fill("3,5")
    page.get_by_label("Units to compare with").fill("2")
    page.get_by_label("Look ahead").select_option("12")
    press(page, "Simulate")
    assert int(page.locator("#highest").inner_text()) < undosed - 20

    follow(page, "Meals")
    page.get_by_role("link", name="What if the meal").nth(6).click()
    meal = page.locator(".change:target")
    press(page, "Simulate")
    expect(page.get_by_text("As it was", exact=True)).to_be_visible()
    as_it_was = int(page.locator("#highest").inner_text())
    meal.get_by_label("Meal (g)").fill("200")
    press(page, "Simulate")
    expect(page.locator("#outcome")).not_to_have_class("card own-height outdated")
    assert int(page.locator("#highest").inner_text()) > as_it_was + 50
    assert accessibility_faults(page) == []

    began = datetime.now(UTC) - timedelta(days=12)
    phone.post("therapy", {"time": began.isoformat(), "basal": [{"from": "00:00", "value": 0.8}]})
    phone.post(
        "basal-rates", [{"time": (began + timedelta(days=n)).isoformat(), "units_per_hour": 0.8} for n in range(12)]
    )
    follow(page, "Basal insulin")
    first, second = page.locator(".profile").all()
    expect(first.get_by_label("Pump (units an hour)")).to_have_value("0.8")
    first.get_by_role("button", name="Add a pump rate").click()
    first.get_by_label("Pump (units an hour)").last.fill("1,1")
    press(page, "Simulate")
    expect(page.locator("#refusal")).to_contain_text("enter its time too")
    first.get_by_label("From").last.fill("12:00")
    second.get_by_text("Profile B").click()
    second.get_by_label("Injection (units)").first.fill("17")
    second.get_by_label("Each day at").first.fill("22:00")
    press(page, "Simulate")
    expect(page.get_by_role("row", name="Basal units a day")).to_have_text("Basal units a day19.222.817")
    assert accessibility_faults(page) == []
