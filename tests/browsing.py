"""Serving the app, and using it in Chromium as a visitor does."""

import signal
import subprocess
import sys
from contextlib import contextmanager

_CHROMIUM_FLAGS = ["--disable-quic", "--disable-background-networking", "--no-proxy-server"]
_CHROMIUM_FLAGS += ["--host-resolver-rules=MAP fish.example 127.0.0.1"]
_PATIENCE = 120_000  # ms. A first fit may have to compile the sampler.
_UNFOLD = "(x) => { while (x = x.parentElement.closest('details')) x.open = true; }"
_AT_REST = """() => document.getElementById("app").ariaBusy === "false" """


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
    """``faults`` gathers the page's errors, its dialogs, and any request to another address.

    ``browser`` may be a context, whose pages share their storage as the tabs of one browser do.
    """

    def __init__(self, browser, address, width=1280):
        self.page = page = browser.new_page()
        self.faults = []
        page.set_viewport_size({"width": width, "height": 720})
        page.set_default_timeout(_PATIENCE)
        page.on("pageerror", lambda error: self.faults.append(error))
        page.on("dialog", lambda dialog: (self.faults.append(dialog), dialog.dismiss()))
        page.on(
            "console",
            lambda said: said.type == "error" and self.faults.append((said.text, said.location)),
        )
        site = address.partition("#")[0]
        page.on("request", lambda x: x.url.startswith(site) or self.faults.append(x.url))
        page.goto(address)
        self.wait()

    def wait(self):
        """Until the server has seen every act, has done its work, and the page shows it."""
        self.page.wait_for_function(_AT_REST)
        return self

    def click(self, id):
        self.page.click(f"#{id}")
        return self.wait()

    def press(self, words):
        self.page.get_by_role("button", name=words).first.click()
        return self.wait()

    def go(self, name):
        self.page.click(f'nav a[href="#/{name}"]')
        return self.arrive(name)

    def arrive(self, name):
        self.page.wait_for_selector(f'#app[data-page="{name}"]')
        return self.wait()

    def boxes(self, id):
        return self.page.locator(f"#{id}-field :is(input[type=text], select)")

    def fill(self, **entries):
        """Type or choose in a field's boxes, in their order. None leaves one as it is."""
        for id, texts in entries.items():
            for place, text in enumerate([texts] if isinstance(texts, str) else texts):
                box = self.boxes(id).nth(place)
                if text is not None:
                    box.evaluate(_UNFOLD)
                if text is not None and box.evaluate("(x) => x.tagName") == "SELECT":
                    box.select_option(text)
                elif text is not None:
                    box.fill(text)
                    box.blur()
                self.wait()
        return self

    def values(self, id):
        return [box.input_value() for box in self.boxes(id).all()]

    def options(self, id):
        return self.page.locator(f"#{id} option").all_inner_texts()

    def upload(self, id, *files, wait=True):
        """By the button that a visitor sees."""
        self.page.locator(f"#{id}").evaluate(_UNFOLD)
        with self.page.expect_file_chooser() as choosing:
            self.page.click(f"#{id}")
        self.page.evaluate(
            """(id) => { window.arrived = new Promise((done) => $(document).on(
                "shiny:inputchanged", (x) => { if (x.name === id) done(); })) }""",
            f"upload_{id}",
        )
        choosing.value.set_files(files)
        self.page.evaluate("window.arrived")
        # The server answers in order, so the reply to an act follows all that the file set off.
        self.page.evaluate("() => { queue('enter'); acts.at(-1).analysis = 'none'; send(); }")
        return self.wait() if wait else self

    def download(self, text, folder):
        with self.page.expect_download() as started:
            self.page.get_by_role("link", name=text).click()
        path = folder / started.value.suggested_filename
        started.value.save_as(path)
        return path

    def text(self, id):
        return " ".join(self.page.inner_text(f"#{id}").split())

    def error(self, id):
        return " ".join(self.page.text_content(f"#{id}-error").split())

    @property
    def state(self):
        return self.page.get_attribute("#app", "data-state")

    @property
    def medians(self):
        return self.page.locator("#answer b").all_inner_texts()

    @property
    def is_stale(self):
        return self.page.locator("#bar.stale").count() == 1
