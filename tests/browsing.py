"""Serving the app, and using it in Chromium as a visitor does."""

import signal
import subprocess
import sys
from contextlib import contextmanager

_CHROMIUM_FLAGS = ["--disable-quic", "--disable-background-networking"]
_PATIENCE = 120_000  # ms. A first fit may have to compile the sampler.
# The server has seen every input, has done its work, and whatever is in sight is drawn.
_AT_REST = """() => {
    const state = document.getElementById("app").dataset.state;
    const drawing = [...document.querySelectorAll('.view[data-state="drawing"]')];
    const uploading = document.querySelector(".shiny-file-input-progress.active[style*=visible]");
    return state && state !== "working" && !uploading && !drawing.some((view) => view.offsetParent);
}"""


@contextmanager
def serving(log, **process_options):
    """The address of ``natmort app``, which is stopped as by Ctrl-C."""
    command = [sys.executable, "-m", "natmort", "app", "--no-browser", "--port", "0"]
    command += ["--allow-host", "fish.example"]
    with (
        log.open("w") as errors,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, text=True, **process_options
        ) as server,
    ):
        try:
            first_line = server.stdout.readline()
            assert first_line.startswith("natmort is at "), log.read_text()
            yield first_line.split()[-1]
        finally:
            server.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)
            try:
                server.wait(60)
            finally:
                server.kill()


@contextmanager
def chromium(path):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_CHROMIUM_FLAGS)


class Visitor:
    """``faults`` gathers the page's errors, its dialogs, and any request to another address."""

    def __init__(self, browser, address, width=1280):
        self.page = page = browser.new_page(viewport={"width": width, "height": 720})
        self.faults = []
        page.set_default_timeout(_PATIENCE)
        page.on("pageerror", lambda error: self.faults.append(error))
        page.on("dialog", lambda dialog: (self.faults.append(dialog), dialog.dismiss()))
        page.on("console", lambda said: said.type == "error" and self.faults.append(said.text))
        page.on("request", lambda x: x.url.startswith(address) or self.faults.append(x.url))
        page.goto(address)
        self.page.wait_for_function(_AT_REST)

    def wait(self):
        """Two round trips to the server, which answers in order, and then until it is at rest."""
        for _ in range(2):
            self.page.evaluate(
                """() => new Promise((done) => setTimeout(
                    () => Shiny.shinyapp.makeRequest("ping", [], done, done), 30))"""
            )
            self.page.wait_for_function(_AT_REST)

    def click(self, id):
        self.page.click(f"#{id}")
        self.wait()

    def go(self, *tabs):
        for tab in tabs:
            self.page.click(f'.nav-link[data-value="{tab}"]')
        self.wait()

    def unfold(self):
        self.page.evaluate("document.querySelectorAll('.fold').forEach((x) => (x.open = true))")

    def type(self, **texts):
        for id, text in texts.items():
            self.page.fill(f"#{id}", text)
            self.page.locator(f"#{id}").blur()
        self.wait()

    def choose(self, **choices):
        for id, choice in choices.items():
            self.page.select_option(f"#{id}", choice)
        self.wait()

    def upload(self, id, *files):
        self.page.set_input_files(f"#{id}", files)
        self.wait()

    def download(self, text, folder):
        with self.page.expect_download() as started:
            self.page.get_by_role("link", name=text).click()
        path = folder / started.value.suggested_filename
        started.value.save_as(path)
        return path

    def text(self, id):
        return " ".join(self.page.inner_text(f"#{id}").split())

    def error(self, id):
        return self.page.text_content(f"#{id}-error")

    @property
    def state(self):
        return self.page.get_attribute("#app", "data-state")

    @property
    def medians(self):
        return self.page.locator("#answer strong").all_inner_texts()

    @property
    def is_stale(self):
        return "is-stale" in (self.page.get_attribute("#app", "class") or "")
