"""`course --serve`, on loopback."""

import http.client
import json
import signal
import subprocess
import sys
from threading import Thread

import pytest
from playwright.sync_api import expect

from blindchi._teaching import course
from blindchi._teaching.serving import CourseServer

JSON = {"Content-Type": "application/json"}
SHORT_COURSE = """
from blindchi._cli import main
from blindchi._teaching import course
course.PARTS = {"One": ["equality", "scalar-product"]}
raise SystemExit(main(["course", "pages", "--serve"]))
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    (folder / "index.html").write_text("<html>")
    (folder / "notes.html").write_text("<html>")
    with CourseServer(folder) as own:
        Thread(target=own.serve_forever, daemon=True).start()
        yield own
        own.shutdown()


def ask(server, path, body=None, **headers):
    link = http.client.HTTPConnection(*server.server_address, timeout=60)
    link.request("GET" if body is None else "POST", path, body, headers)
    reply = link.getresponse()
    return reply.status, reply.read().decode()


def run(server, name, typed):
    status, text = ask(server, f"/{name}.html", json.dumps(typed), **JSON)
    assert status == 200
    return json.loads(text)


@pytest.mark.heavy
def test_a_student_tries_inputs_of_their_own(browser, tmp_path):
    command = [sys.executable, "-c", SHORT_COURSE]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as child:
        try:
            _, url, *_ = child.stdout.readline().split()
            assert url.startswith("http://127.0.0.1:")
            try_inputs(browser.new_page(), url)
        finally:
            child.send_signal(signal.SIGINT)
        assert child.wait(30) == 0
        assert "Traceback" not in child.stderr.read()
    assert (tmp_path / "pages" / "index.html").exists()


def try_inputs(page, url):
    errors = []
    page.on("pageerror", errors.append)
    page.goto(url)
    page.get_by_role("link", name="scalar-product").click()
    shown = page.locator("[data-run]:visible")
    share = shown.locator(".result", has_text="s =").first

    def submit(c, f):
        page.get_by_label("--carol c=").fill(c)
        page.get_by_label("--felix f=").fill(f)
        page.get_by_label("--set bits=").fill("")
        with page.expect_response(page.url.partition("#")[0]):
            page.get_by_role("button", name="Run", exact=True).click()

    submit("3,4,5", "10,20,30")
    expect(shown).to_contain_text("add up to 260, which is c·f")
    expect(shown.locator(".command")).to_contain_text("--carol c=3,4,5 --felix f=10,20,30")
    N = shown.locator(".fact", has_text="secret key").inner_text()
    submit("3,4,5", "10,20,30")
    expect(shown.locator(".fact", has_text="secret key")).not_to_have_text(N, use_inner_text=True)
    expect(page.get_by_role("button", name="Run", exact=True)).to_be_focused()

    page.get_by_role("button", name="2", exact=True).click()
    page.reload()
    expect(shown.locator("[data-step]:visible")).to_contain_text("[w] holds 260")
    expect(page.get_by_label("--felix f=")).to_have_value("10,20,30")
    expect(share).to_be_visible()

    submit("3,4,5", "<img src=x>")
    expect(page.get_by_role("alert")).to_contain_text("--felix takes NAME=NUMBERS")
    submit("1011", "1100")
    expect(page.locator("form [role=status]")).to_contain_text("type c=1,0,1,1")
    page.go_back()
    page.go_back()
    expect(shown).to_contain_text("[w] holds 260")
    expect(page.get_by_role("alert")).to_have_text("")
    assert errors == []
    page.close()


@pytest.mark.parametrize(
    ("name", "typed", "result"),
    [
        ("argmax", {"c": "1,0,2,9", "f": "5,5,9,1", "bits": "4"}, 2),
        ("cheating", {"c": "1,1,1", "f": "0,1,1"}, 2),
        ("level", {"c": "0,1,2,2", "f": "0,1,1,1/0,0,1,1", "thresholds": "3"}, "[1], [1]"),
        ("millionaires", {"a": "4000000000", "b": "4000000001", "bits": ""}, 1),
    ],
)
def test_it_takes_other_sizes(server, name, typed, result):
    html = run(server, name, typed)["html"]
    assert f"output = {result}" in html.replace('<span class="number">', "").replace("</span>", "")


@pytest.mark.parametrize(
    ("name", "typed", "words"),
    [
        ("equality", {"a": "1"}, "b is missing"),
        ("equality", {"a": "1", "b": "-1"}, "0 or more"),
        ("equality", {"a": "1", "b": "1.5"}, "whole numbers"),
        ("equality", {"a": "1", "b": "1", "nothing": "1"}, "is unknown"),
        ("equality", {"a": "1", "b": "1", "bits": "9" * 99}, "at most"),
        ("equality", {"a": "1", "b": "1", "bits": "[[1],2]"}, "bits"),
        ("scalar-product", {"c": "1," * 99 + "1", "f": "1"}, "120 characters"),
        ("counts", {"c": "999999999", "f": "0"}, "classes may be 64 at most"),
        ("contingency", {"c": "0", "f": "0", "security": "1000000000"}, "64 at most"),
        ("contingency", {"c": "63", "f": "63/63/63"}, "5,000 values"),
        ("argmax", {"c": "1", "f": "1", "candidates": "1000000000"}, "from 2 to 16"),
    ],
)
def test_bad_or_large_inputs_get_a_clear_error(server, name, typed, words):
    assert words in run(server, name, typed)["error"]


@pytest.mark.parametrize("body", [None, '{"a": "1", "b": "1"}'])
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.invalid"},
        {"Origin": "http://example.invalid"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_it_answers_no_other_site_or_host_name(server, body, headers):
    path = "/equality.html" if body else "/"
    assert server.server_address[0] == "127.0.0.1"
    assert ask(server, path, body, **JSON)[0] == 200
    assert ask(server, path, body, **JSON, **headers)[0] == 403


@pytest.mark.parametrize("path", ["/notes.html", "/../pages/index.html", "/dot.py:protocol.html"])
def test_it_has_only_the_courses_pages_and_protocols(server, path):
    assert path[1:-5] not in course.names()
    assert ask(server, path)[0] == ask(server, path, "{}", **JSON)[0] == 404


@pytest.mark.parametrize("body", ["", "[]", '{"a": 1}', "[" * 5000, '{"a": "' + "1" * 9000 + '"}'])
def test_a_malformed_request_is_refused(server, body):
    assert ask(server, "/equality.html", body, **JSON)[0] == 400


def test_a_port_that_cannot_be_had_is_refused_before_any_work(server, cli):
    cli("course", "pages", "--serve", "--port", server.server_port).refused("Try another")
    cli("course", "pages", "--serve", "--port", 70000).refused("65535")
    cli("course", "pages", "--port", 1).refused("needs --serve")
