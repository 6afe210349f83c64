// The server draws the whole screen. This patches the page with it, and sends back what is done.
"use strict";

const TYPING_PAUSE = 500; // ms
const RETRY_PAUSE = 1500; // ms
const byId = (id) => document.getElementById(id);
const narrow = matchMedia("(max-width: 56rem)");

document.documentElement.lang = "en";

// Entries that the server has not acknowledged are stored, so that they outlive a reload.
let acts = JSON.parse(sessionStorage.getItem("natmort-acts") ?? "[]");
let count = acts.at(-1)?.number ?? 0;
let typing;
let toShow = null;
let isConnected = false;

function store() {
  sessionStorage.setItem("natmort-acts", JSON.stringify(acts.filter((x) => x.act === "enter")));
}

function queue(act, id = "", texts = []) {
  const analysis = byId("app").dataset.analysis;
  acts = acts.filter((x) => act !== "enter" || x.act !== act || x.id !== id);
  acts.push({ number: ++count, analysis, act, id, texts });
  byId("app").ariaBusy = "true";
  store();
}

function send() {
  clearTimeout(typing);
  if (!isConnected) return;
  byId("app").ariaBusy = "true";
  const message = {
    visit: sessionStorage.getItem("natmort-visit") ?? "",
    last_visit: localStorage.getItem("natmort-visit") ?? "",
    page: location.hash.slice(2),
    is_narrow: narrow.matches,
    acts,
  };
  Shiny.setInputValue("page", message, { priority: "event" });
}

// Patching

function patch(old, now) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== now.nodeValue) old.nodeValue = now.nodeValue;
    return;
  }
  // Whether a fold is open is the visitor's to say.
  const isSameFold = old.matches("details") && old.firstElementChild && !("staysOpen" in now.dataset) &&
    old.firstElementChild.textContent === now.firstElementChild.textContent;
  for (const name of new Set([...old.getAttributeNames(), ...now.getAttributeNames()])) {
    if (name === "open" && isSameFold) continue;
    if (!now.hasAttribute(name)) old.removeAttribute(name);
    else if (old.getAttribute(name) !== now.getAttribute(name)) old.setAttribute(name, now.getAttribute(name));
  }
  const isBeingTyped = acts.some((x) => x.act === "enter" && x.id === now.dataset.field);
  if ("kept" in now.dataset || (isBeingTyped && old.firstChild)) return;

  for (const child of [...old.children]) {
    if (child.id && !now.querySelector(`[id="${child.id}"]`)) child.remove();
  }
  let next = old.firstChild;
  for (const child of [...now.childNodes]) {
    const like = child.id ? byId(child.id) : next?.id ? null : next;
    const match = like?.nodeName === child.nodeName ? like : child.cloneNode(false);
    if (match !== next) old.insertBefore(match, next);
    patch(match, child);
    next = match.nextSibling;
  }
  while (next) [next] = [next.nextSibling, next.remove()];

  if (!old.closest("[data-field]")) return;
  const stated = old.matches("select") ? old.querySelector("[selected]").value : old.defaultValue;
  if (old.type === "checkbox") old.checked = old.defaultChecked;
  else if (old.matches("input, select") && old.value !== stated) old.value = stated;
}

function show(html) {
  const app = byId("app");
  const focused = document.activeElement;
  const before = { step: document.querySelector("main")?.id, consent: byId("consent") };
  const template = document.createElement("template");
  template.innerHTML = html;
  patch(app, template.content.firstElementChild);
  if (acts.length || app.dataset.page !== (location.hash.slice(2) || "start")) app.ariaBusy = "true";

  if (document.querySelector("main")?.id !== before.step) scrollTo(0, 0);
  if (byId("consent") && !before.consent) byId("consent").focus();
  else if (document.activeElement === document.body && focused !== document.body) {
    (focused.isConnected ? focused : byId("status"))?.focus({ preventScroll: true });
  }
  reveal();
}

function reveal() {
  const target = toShow && document.querySelector(toShow);
  if (!target) return;
  toShow = null;
  target.closest("details")?.setAttribute("open", "");
  target.scrollIntoView({ block: "center" });
  target.querySelector("input[type=text], select, button")?.focus({ preventScroll: true });
}

Shiny.addCustomMessageHandler("screen", (screen) => {
  sessionStorage.setItem("natmort-visit", screen.visit);
  if (screen.hasWork) localStorage.setItem("natmort-visit", screen.visit);
  acts = acts.filter((x) => x.number > screen.actsDone);
  store();
  if (screen.go && location.hash !== `#/${screen.go}`) {
    history.pushState(null, "", `#/${screen.go}`);
    send(); // since a message on its way may still name the page before
  }
  byId("broken").hidden = Boolean(screen.html);
  if (screen.html) show(screen.html);
});

// What the visitor does

function enter(event) {
  const field = event.target.closest("[data-field]");
  if (!field) return;
  const inputs = [...field.querySelectorAll("input, select")];
  const textOf = (x) => (x.type !== "checkbox" ? x.value : x.checked ? "yes" : "");
  queue("enter", field.dataset.field, inputs.map(textOf));
  clearTimeout(typing);
  typing = setTimeout(send, event.target.type === "text" ? TYPING_PAUSE : 0);
}

document.addEventListener("input", enter);
document.addEventListener("focusout", () => acts.length && send());
document.addEventListener("keydown", (event) => event.key === "Enter" && acts.length && send());

document.addEventListener("click", (event) => {
  const control = event.target.closest("button, a");
  for (const failure of byId("uploads").querySelectorAll(".progress-bar-danger, .bg-danger")) {
    failure.className = "progress-bar";
  }
  if (control?.dataset.upload) byId(`upload_${control.dataset.upload}`).click();
  if (control?.dataset.show) {
    toShow = control.dataset.show;
    reveal();
  }
  if (control?.dataset.act) {
    const kept = [...document.querySelectorAll("[data-keep]:checked")].map((x) => x.dataset.keep);
    queue(control.dataset.act, control.value, kept);
    send();
  }
});

// A file that is too large is refused before it is sent. The server checks again.
document.addEventListener(
  "change",
  (event) => {
    const files = [...(event.target.files ?? [])];
    const large = files.find((file) => file.size > Number(byId("uploads").dataset.mostBytes));
    if (!large) return;
    event.stopPropagation();
    queue("too-large", event.target.id.replace("upload_", ""), [large.name]);
    send();
    event.target.value = "";
  },
  { capture: true },
);
for (const input of byId("uploads").querySelectorAll("input")) input.tabIndex = -1;

addEventListener("hashchange", send);
addEventListener("pageshow", (event) => event.persisted && location.reload());
narrow.addEventListener("change", send);

// The connection

Shiny.initializedPromise.then(() => {
  isConnected = true;
  send();
});

$(document).on("shiny:disconnected", async () => {
  isConnected = false;
  for (;;) {
    await new Promise((done) => setTimeout(done, RETRY_PAUSE));
    byId("lost").hidden = false;
    const response = await fetch("static/app.css", { method: "HEAD", cache: "no-store" }).catch(() => null);
    if (response?.ok) return location.reload();
  }
});
