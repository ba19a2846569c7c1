"""The served demo, and a client that fills in the console's forms without a browser."""

import csv
import io
import re
import subprocess

import httpx
from lxml import html

from tests.connectors.inputs import OLD, cups
from tests.support import CUPSTREAM, wait_until


class Demo:
    def __init__(self, folder, program=CUPSTREAM):
        self.out, self.log = folder / "out", folder / "log"
        self.config = self.out / "cupstream.toml"
        with self.log.open("wb") as log:
            command = [program, "demo", "--serve", "--port", "0", "--out", self.out]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)

    def wait(self):
        def printed():
            assert self.process.poll() is None, self.log.read_text()
            return "Ctrl-C" in self.log.read_text()

        wait_until(printed, "the demo's address")
        self.url = re.search(r"http://127\.0\.0\.1:\d+", self.log.read_text())[0]
        self.tokens = dict(re.findall(r"^(\S+) +\S+ +(cups_\w+)$", self.log.read_text(), re.MULTILINE))
        wait_for_view(self.url, self.tokens["auditor"])

    def client(self, user="operator"):
        return Client(self.url, user, self.tokens[user])

    def close(self):
        self.process.terminate()
        try:
            assert self.process.wait(60) == 0, self.log.read_text()
        finally:
            self.process.kill()


def wait_for_view(url, token):
    def built():
        try:
            headers = {"Authorization": f"Bearer {token}"}
            return httpx.get(f"{url}/v1/office/work", headers=headers, trust_env=False, timeout=60).is_success
        except httpx.ConnectError:
            return False

    wait_until(built, "the view")


class Client:
    def __init__(self, url, user=None, token=None):
        self.url, self.cookies = url, httpx.Cookies()
        if user:
            assert self.sign_in(user, token).status_code == 303

    def request(self, method, address, headers=(), **options):
        address = address if address.startswith("/") else f"/console/{address}"
        headers = {"Accept-Language": "en", **dict(headers)}
        with httpx.Client(cookies=self.cookies, trust_env=False, timeout=60) as http:
            response = http.request(method, self.url + address, headers=headers, **options)
            self.cookies = http.cookies
        return response

    def get(self, address, **options):
        return self.request("GET", address, **options)

    def page(self, address):
        return html.fromstring(self.get(address).raise_for_status().text)

    def text(self, address):
        return text_of(self.get(address, follow_redirects=True))

    def form(self, address, action=None):
        """The address and the fields of a page's form."""
        (form,) = self.page(address).xpath(f"//details[@id='{action}']/form" if action else "//main/form")
        return form.action, dict(form.form_values())

    def send(self, form, headers=(), **values):
        return self.request("POST", form[0], headers, data=form[1] | values)

    def sign_in(self, user, token, address="sign-in"):
        return self.send(self.form(address), name=user, token=token)

    def task(self, cups, kind):
        """The address of a point's item in the work list, once it is there."""
        path = f"//tr[.//a[text()='{cups}']]/td[@class='task']//a/@href"
        return wait_until(lambda: self.page(f"?kind={kind}").xpath(path), f"work of the kind {kind}")[0]

    def outcome(self, response):
        """The text of an action's page, once it has stopped waiting."""
        assert response.status_code == 303, text_of(response)
        address = response.headers["location"]
        return wait_until(lambda: "Recorded" not in (text := self.text(address)) and text, "the outcome")

    def rows(self, address):
        content = self.get(address).raise_for_status().content
        return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline=""), delimiter=";"))


def ask(site, process, sender=OLD, **wishes):
    (number,) = site.new_points()
    holder = site.get("auditor", f"/v1/office/points/{cups(number)}").json()["contract"]["holder"]["id"]
    message = site.message(process, number, sender, **{"customer_id": holder} | wishes)
    assert site.post(sender, "/v1/messages", message).status_code == 202
    return number


def text_of(response):
    return " ".join(html.fromstring(response.text).find(".//main").text_content().split())
