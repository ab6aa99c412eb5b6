"""What browser tests share. Their fixtures are in conftest.py."""

from uuid import uuid4

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.lifelog.clients import PASSWORD

PHONE, DESKTOP = {"width": 390, "height": 844}, {"width": 1280, "height": 800}
MARKUP = '<img src=x onerror="document.title=1"> & <b>bold</b>'
ONLY_LOOPBACK = [
    "--disable-quic",
    "--disable-gpu",  # drawing through an emulated one is most of the browser's work
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

expect.set_options(timeout=30_000)


def sign_up(page, name="Pat", unit="mg/dL"):
    page.get_by_role("link", name="Sign up").click()
    email = f"{uuid4().hex[:8]}@example.com"
    page.get_by_label("Name").fill(name)
    page.get_by_label("Email").fill(email)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_label("Glucose unit").select_option(unit)
    press(page, "Create account")
    expect(page.get_by_role("link", name="Account", exact=True)).to_be_visible()
    return email


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()
    page.wait_for_load_state()


def listening(page):
    expect(page.locator("body")).to_have_attribute("data-listens", "ready")


def invite(page, role):
    page.goto("/patients/me/settings/sharing")
    page.get_by_role("combobox", name="As").first.select_option(role)
    press(page, "Make a link")
    link = page.get_by_label("Send this link")
    expect(link).to_be_visible()
    return link.input_value()


def accessibility_faults(page):
    """What axe finds serious or critical on the page as it stands."""
    found = Axe().run(page).response["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    return [f"{each['id']}: {node['html'][:200]}" for each in serious for node in each["nodes"]]
