"""A clerk who reads pages and fills in forms as a browser would, but with no browser."""

import time

from fastapi.testclient import TestClient
from lxml import html

PASSWORD = "długie hasło 1"


class Page:
    def __init__(self, client, response):
        self.client, self.status, self.address = client, response.status_code, response.url
        self.tree = html.fromstring(response.text)

    def texts(self, path):
        return [" ".join(" ".join(each.itertext()).split()) for each in self.tree.xpath(path)]

    @property
    def text(self):
        return self.texts("//main")[0]

    def rows(self, section):
        return self.texts(f"//*[@id='{section}' or @class='{section}']//tbody/tr")

    @property
    def causes(self):
        """By the field that each stands at."""
        alerts = self.tree.xpath("//*[@role='alert']")
        return {each.get("id", "").removeprefix("field-").removesuffix("-cause"): each.text for each in alerts}

    def follow(self, text):
        return Page(self.client, self.client.get(self.tree.xpath("//main//a[text()=$text]/@href", text=text)[0]))

    @property
    def typed(self):
        return dict(self.tree.xpath("//main//form")[0].form_values())

    def submit(self, typed=None, **options):
        form = self.tree.xpath("//main//form")[0]
        assert set(typed or {}) <= {*form.inputs.keys(), "save"}
        data = self.typed | (typed or {})
        return Page(self.client, self.client.post(form.action or self.address, data=data, **options))

    def confirm(self, typed=None):
        assert self.tree.xpath("//button[@name='save']"), self.text
        return self.submit({"save": "yes", **(typed or {})})


class Clerk:
    def __init__(self, app, name="anna", password=PASSWORD):
        self.client = TestClient(app, "http://127.0.0.1")
        self.first_page = self.open("/").submit({"name": name, "password": password})

    def open(self, path, **query):
        return Page(self.client, self.client.get(path, params=query or None))

    def watch(self):
        while (page := self.open("/runs")).tree.xpath("//meta[@http-equiv='refresh']"):
            time.sleep(0.1)
        return page
