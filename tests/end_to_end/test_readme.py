"""The README's first screen, done as it is written: its commands are run, and what it puts in bold is pressed."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from playwright.sync_api import expect

from lifelog.celery import QUEUES
from lifelog.data_dir import CHECKOUT
from tests.end_to_end.browsing import accessibility_faults, follow, press
from tests.end_to_end.servers import Server, eventually
from tests.migrated import migrated_sqlite
from tests.stand_ins import PushService

FIRST_SCREEN = (CHECKOUT / "README.md").read_text().partition("**Lifelog is not a medical device.**")[0]
# The packages are those of this test run: tests/test_install.py covers installing them.
PYTHON = f'#!/bin/sh\n[ "$1 $2" = "-m pip" ] || exec "{sys.executable}" "$@"\n'
# Chromium has no push service on loopback, so the subscription is the stand-in's.
SUBSCRIBING = """const subscription = {toJSON: () => JSON.parse(localStorage.subscription), unsubscribe() {}};
PushManager.prototype.subscribe = PushManager.prototype.getSubscription = async () => subscription;"""
SHOWN = "async () => (await (await navigator.serviceWorker.ready).getNotifications()).map((each) => each.title)"


def instructions(port):
    """Each block of commands and each name in bold, in the README's order."""
    found = re.findall(r"```sh\n(.*?)```|\*\*(.*?)\*\*", FIRST_SCREEN.replace(":8000", f":{port}"), re.DOTALL)
    return (commands or name for commands, name in found)


@pytest.fixture
def site(browser, tmp_path):
    """A clone with an empty database, and nothing started."""
    (tmp_path / "data").mkdir(mode=0o700)
    shutil.copy(migrated_sqlite(), tmp_path / "data" / "lifelog.sqlite3")
    clone = tmp_path / "clone"
    (clone / ".venv/bin").mkdir(parents=True)
    for name in ("run", "manage.py", "pyproject.toml", "constraints.txt", "lifelog"):
        (clone / name).symlink_to(CHECKOUT / name)
    for name in ("python", "pip"):
        (clone / ".venv/bin" / name).write_text(PYTHON)
        (clone / ".venv/bin" / name).chmod(0o755)
    with PushService() as push:
        variables = {"LIFELOG_EXTRA_PUSH_SERVICES": push.url, "TORCH_INDEX_URL": push.url, "PIP_NO_INDEX": "1"}
        with Server(tmp_path, **variables) as server:
            server.push, server.terminal = push, {"cwd": clone, "env": server.environment, "text": True}
            yield server


def shown_after_push(page, origin, payload):
    tools, workers = page.context.new_cdp_session(page), []
    tools.on("ServiceWorker.workerRegistrationUpdated", lambda event: workers.extend(event["registrations"]))
    tools.send("ServiceWorker.enable")
    eventually(lambda: page.title() and workers)
    message = {"origin": origin, "registrationId": workers[0]["registrationId"], "data": json.dumps(payload)}

    def shown():
        # On a busy machine, a push from Chromium's tools at times shows nothing. Copies share a tag.
        tools.send("ServiceWorker.deliverPushMessage", message)
        page.wait_for_timeout(1000)
        return page.evaluate(SHOWN)

    return eventually(shown)


def have_all_beaten(site):
    """Some queues have their first heartbeat only five seconds after the start."""
    with closing(sqlite3.connect(site.folder / "data/lifelog.sqlite3")) as database:
        return {queue for (queue,) in database.execute("SELECT queue FROM server_heartbeat")} >= set(QUEUES)


def test_the_readme_leads_from_its_first_line_to_an_alarm(site, open_page):
    told = instructions(site.port)
    with site.log.open("a") as log:
        site.processes.append(subprocess.Popen(["bash", "-c", next(told)], stdout=log, stderr=log, **site.terminal))
    eventually(lambda: site.processes[0].poll() is not None or site.health() == 200, within_s=360)

    page = open_page(permissions=["notifications"], timezone_id="Europe/London")
    page.add_init_script(SUBSCRIBING)
    page.goto(re.search(r"http://[\d.]+:8000", FIRST_SCREEN)[0].replace(":8000", f":{site.port}"))
    follow(page, next(told))
    login = json.loads(re.search(r"'(\{\"email.*?})'", FIRST_SCREEN)[1])
    page.get_by_label("Name").fill("Pat")
    page.get_by_label("Email").fill(login["email"])
    page.get_by_label("Password").fill(login["password"])
    press(page, next(told))
    checklist = page.locator("#first-steps")
    expect(checklist).to_contain_text("0 of 4 done")
    assert accessibility_faults(page) == []

    subprocess.run(["bash", "-e", "-c", next(told)], check=True, **site.terminal)
    expect(checklist).to_contain_text("1 of 4 done")
    expect(page.locator("#value")).to_have_text(re.compile("112|6.2"))

    subscription = site.push.subscribe(page.request.get("/v1/channels").json()["vapid_public_key"])
    page.evaluate("(text) => (localStorage.subscription = text)", json.dumps(subscription))
    press(page, next(told))
    expect(checklist).to_contain_text("2 of 4 done")

    press(page, next(told))
    (alarm,) = eventually(lambda: page.wait_for_timeout(1) or site.push.accepted(subscription["endpoint"]))
    expect(checklist).to_contain_text("Would it have woken you?")
    assert shown_after_push(page, site.url, alarm["payload"]) == ["Lifelog test alert"]
    press(page, next(told))
    expect(checklist).to_contain_text("3 of 4 done")

    follow(page, next(told))
    press(page, next(told))
    expect(page.get_by_label("Send this link")).to_be_visible()
    page.goto("/patients/me/start")
    expect(checklist).to_contain_text("All four are done")
    press(page, "Finish")
    expect(page.locator("#value")).to_be_visible()
    expect(page.locator("#first-steps, #first-steps-link")).to_have_count(0)

    doctor, *others = (line.partition("#")[0].strip() for line in next(told).splitlines())
    assert (others, list(told)) == (["./run demo", "./run test"], [])  # which have tests of their own, or are this one
    eventually(lambda: have_all_beaten(site))
    examined = subprocess.run(["bash", "-c", doctor], capture_output=True, **site.terminal)
    assert (examined.returncode, examined.stderr.rpartition("See to: ")[2]) == (1, "HTTPS.\n"), examined.stdout
    assert {"Database", "Server", "Workers", "Model", "Devices"} <= set(re.findall(r"ok +(\w+)", examined.stdout))
