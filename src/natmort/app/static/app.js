// Shows the state that the server sends. Text from the server is only ever set as text.
"use strict";

const app = document.getElementById("app");
const byId = (id) => document.getElementById(id);
const fields = [...document.querySelectorAll("[data-field]")];
let firstProblem = null;

for (const field of fields) {
  const id = field.dataset.field;
  byId(id).setAttribute("aria-describedby", `${id}-error ${id}-help`);
}

// A button that vanishes hands on the keyboard's focus, to the one that takes its place.
function showButtons(shown) {
  const hadFocus = document.activeElement.closest("#bar .doing");
  for (const [id, isShown] of Object.entries(shown)) byId(id).hidden = !isShown;
  if (hadFocus && document.activeElement.matches("[hidden], body")) {
    byId("status").tabIndex = -1;
    byId("status").focus({ preventScroll: true });
  }
}

function showField(field, status) {
  const id = field.dataset.field;
  const problem = status.problems[id] ?? "";
  const error = byId(`${id}-error`);
  if (error.textContent !== problem) {
    error.textContent = problem;
    if (problem) field.closest("details")?.setAttribute("open", "");
    const isTypingElsewhere = document.activeElement.matches(`.form-control:not(#${id})`);
    if (problem && !isTypingElsewhere) error.scrollIntoView({ block: "nearest" });
  }
  byId(id).setAttribute("aria-invalid", String(Boolean(problem)));
  field.hidden = status.hidden.includes(id);
  field.classList.toggle("filled", status.filled.includes(id));
  if (id in status.files) {
    const chosen = field.querySelector(".chosen");
    chosen.hidden = !status.files[id].length;
    chosen.firstElementChild.textContent = status.files[id].join(", ");
  }
}

Shiny.addCustomMessageHandler("status", (status) => {
  app.dataset.source = status.source;
  app.dataset.state = status.state;
  app.classList.toggle("is-stale", status.isStale);
  app.classList.toggle("has-file", status.files.data.length > 0);
  if (byId("status").textContent !== status.text) byId("status").textContent = status.text;
  byId("progress").hidden = status.state !== "working";
  if (status.fraction === null) byId("progress").removeAttribute("value");
  else byId("progress").value = status.fraction;

  firstProblem = status.firstProblem;
  byId("update").textContent = status.action ?? "";
  for (const button of document.querySelectorAll("[data-update]")) {
    button.textContent = status.action ?? "Fit growth";
    button.hidden = false;
    button.classList.toggle("disabled", status.action === null); // and yet it keeps the focus
    button.setAttribute("aria-disabled", String(status.action === null));
  }
  byId("export").disabled = !status.canExport;
  showButtons({
    "show-problem": status.state === "failed" && firstProblem !== null,
    update: status.action !== null,
    undo: status.canUndo,
    cancel: status.state === "working",
  });
  for (const field of fields) showField(field, status);
  for (const view of document.querySelectorAll("[data-view]")) {
    view.dataset.state = status.views[view.dataset.view];
    view.setAttribute("aria-busy", String(view.dataset.state === "drawing"));
  }
});

function goTo(names) {
  for (const name of names) document.querySelector(`.nav-link[data-value="${name}"]`).click();
  window.scrollTo(0, 0);
}

function showProblem() {
  const field = document.querySelector(`[data-field="${firstProblem}"]`);
  goTo([field.closest(".tab-pane").dataset.value]);
  field.closest("details")?.setAttribute("open", "");
  field.scrollIntoView({ block: "center" });
  byId(firstProblem).focus({ preventScroll: true });
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button?.id === "show-problem") showProblem();
  if (button?.matches("[data-update]:not(.disabled)")) byId("update").click();
  if (button?.dataset.remove) {
    Shiny.setInputValue("remove", button.dataset.remove, { priority: "event" });
    byId(button.dataset.remove).focus();
  }
  if (button?.dataset.go) {
    const names = button.dataset.go.split(" ");
    goTo(names);
    document.querySelector(`.nav-link[data-value="${names[0]}"]`).focus();
  }
});

$("#step").on("shown.bs.tab", () => window.scrollTo(0, 0));

// A file that is too large is refused before it is sent. The server checks again.
document.addEventListener(
  "change",
  (event) => {
    const files = [...(event.target.files ?? [])];
    const large = files.find((file) => file.size > Number(app.dataset.mostBytes));
    if (!large) return;
    event.stopPropagation();
    Shiny.setInputValue("too_large", `${event.target.id} ${large.name}`, { priority: "event" });
    event.target.value = "";
  },
  { capture: true },
);

$(document).on("shiny:disconnected", () => {
  app.dataset.state = "failed";
  byId("status").textContent =
    "natmort has stopped, or the connection was lost. Note what you typed, and load the page again.";
  byId("progress").hidden = true;
  showButtons({ "show-problem": false, update: false, undo: false, cancel: false });
});
