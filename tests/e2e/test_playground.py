"""The page, in headless Chromium. SCREENSHOT names a file for the picture that the README shows."""
import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.support.ui import Select

from harness import BUILD, DEMO, ROOT, run, spans, wait_for
from table import FIELDS

pytestmark = pytest.mark.plain_build


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-sync",
        "disable-component-update",
        "no-proxy-server",
        "window-size=1100,900",
        "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield driver


def texts(browser, selector):
    """Once the page has caught up with its input. Until then it shows older results, which may look the same."""
    wait_for(lambda: browser.find_elements("css selector", "main[aria-busy=false]"))
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
    )


def shows(browser, selector, expected):
    assert texts(browser, selector) == expected


def paste(browser, text, box="text"):
    browser.execute_script(
        "const t = document.getElementById(arguments[1]); t.value = arguments[0];"
        "t.dispatchEvent(new Event('input', {bubbles: true}))",
        text,
        box,
    )


def test_overlaps_emoji_options_and_the_curl_line(browser, daemon):
    browser.get(daemon.url)
    shows(browser, "#count", ["4"])
    paste(browser, "🚀é it's ahis")
    browser.find_element("id", "text").send_keys("hers")
    shows(browser, "#highlighted mark", ["hi", "s", "he", "rs"])
    assert texts(browser, "mark.overlap") == ["s", "he"] and texts(browser, "#redacted") == ["🚀é it's a*******"]
    assert texts(browser, "#matches tr:first-child td") == ["his", "", "3", "13", "16", ""]
    Select(browser.find_element("id", "mode")).select_by_visible_text("longest")
    Select(browser.find_element("id", "units")).select_by_visible_text("chars")
    browser.find_element("id", "with").send_keys("#")
    shows(browser, "#redacted", ["🚀é it's a##"])
    shows(browser, "#matches td:nth-child(4)", ["9", "12"])
    assert spans(json.loads(run("sh", "-c", texts(browser, "#curl")[0]).stdout)) == [[3, 9, 12], [2, 12, 16]]
    assert browser.get_log("browser") == []


def test_markup_stays_text_and_a_token_is_asked_for(browser, start, home):
    markup = "<img src=x onerror=document.title=1>"
    (home / "t").write_text("secret")
    daemon = start(
        tokens=[{"file": "t"}],
        sets={"a": DEMO, "b": {"patterns": [{"pattern": markup, "label": "<b>", "replacement": "<i>"}]}},
    )
    browser.get(daemon.url)
    shows(browser, "#problem", ["Enter a valid token above."])
    browser.find_element("id", "token").send_keys("secret")
    shows(browser, "#set option", ["a", "b"])
    Select(browser.find_element("id", "set")).select_by_value("b")
    paste(browser, f"</pre>{markup}")
    shows(browser, "#matches td:nth-child(-n+2)", [markup, "<b>"])
    assert texts(browser, "mark") == [markup] and texts(browser, "#redacted") == ["</pre><i>"]
    assert texts(browser, "img, b, i") == [] and "secret" not in texts(browser, "#curl")[0]
    browser.find_element("id", "labels").send_keys("<u>")
    assert '"<u>"' in texts(browser, "#problem")[0]
    policy = daemon.fetch("GET", "/")[0].getheader("Content-Security-Policy")
    assert policy.startswith("default-src 'none'; script-src 'sha256-") and "unsafe" not in policy


def test_edges_and_the_options_of_a_set(browser, start):
    options = {"normalize": ["accents"], "map": {"@": "<b>"}, "edges": ["word", "any"]}
    browser.get(start(sets={"s": {"patterns": ["cafe"], **options}}).url)
    shows(browser, "#settings", ['case: "sensitive" · normalize: accents · map: {"@":"<b>"}'])
    paste(browser, "café cafès decafe")
    shows(browser, "mark", ["café", "cafè"])
    Select(browser.find_element("id", "end")).select_by_visible_text("word")
    paste(browser, "cafès café decafe")
    shows(browser, "mark", ["café"])
    assert '"edges":"word"' in texts(browser, "#curl")[0]


def switch(browser, name):
    browser.find_element("css selector", f"input[value={name}]").click()


def test_own_patterns_and_their_switches(browser, start):
    browser.get(start(sets={}).url)
    browser.get_log("browser")  # forgets what earlier tests left there
    shows(browser, "#problem", ["There are no sets yet. Type some patterns of your own below."])
    for option in ("normalize", "forms"):
        assert texts(browser, f"#{option} label") == FIELDS[option.upper()].members["choices"]
    paste(browser, "café CAFE cafe a%20b")
    paste(browser, 'cafe\n\n{"pattern": "a b", "label": "<b>"}\n...', "patterns")
    shows(browser, "mark", ["cafe"])
    Select(browser.find_element("id", "case")).select_by_visible_text("unicode")
    switch(browser, "accents")
    switch(browser, "url")
    shows(browser, "mark", ["café", "CAFE", "cafe", "a%20b"])
    assert texts(browser, "#matches tr:last-child td") == ["a b", "<b>", "1", "16", "21", "url"]
    assert json.loads(run("sh", "-c", texts(browser, "#curl")[0]).stdout)["count"] == 4
    switch(browser, "separators")
    assert "matches nothing" in texts(browser, "#warnings")[0]
    assert browser.get_log("browser") == []


def test_the_example_config(browser, launch):
    daemon = launch(BUILD / "matchd", "-c", ROOT / "config/example/matchd.json", "--listen", "127.0.0.1:0")
    browser.get(daemon.url)
    shows(browser, "#count", ["4"])
    Select(browser.find_element("id", "set")).select_by_value("entities")
    paste(browser, "The New York Times flew us from ZÜRICH to São Paulo, up the Amazon, and home ✈️")
    shows(browser, "#matches td:nth-child(2)", ["newspaper", "city", "city", "river"])
    browser.find_element("id", "borrow").click()
    assert '"patterns"' in texts(browser, "#curl")[0]
    paste(browser, "From ZÜRICH to the US, with us")
    shows(browser, "#matches td:nth-child(2)", ["city", "country"])
    paste(browser, "Zürich\nSão Paulo\np@ss w0rd!", "patterns")
    paste(browser, "Booked ZURICH to Sao Paulo ✈️\nGET /login?pw=p%40ss+w0rd%21")
    switch(browser, "url")
    shows(browser, "#matches td:last-child", ["", "", "url"])
    if "SCREENSHOT" in os.environ:
        browser.save_screenshot(os.environ["SCREENSHOT"])


def test_data_stays_text(browser, start):
    data = {"html": '<img src=x onerror="alert(1)">\x1b', "id": 7}
    browser.get(start(sets={"s": {"patterns": [{"pattern": "a", "data": data}, "b"]}}).url)
    paste(browser, "ab")
    shows(browser, "#matches td:nth-child(7)", [json.dumps(data, separators=(",", ":")), ""])
    assert texts(browser, "th:not([hidden])")[-1] == "Data" and not texts(browser, "#matches img")
