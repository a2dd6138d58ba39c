// The page is whole without this. It only chooses what is shown, and keeps that in the address.
const articles = [...document.querySelectorAll("article")];
const isServed = "served" in document.documentElement.dataset;
const OWN = "in.";
let at = {};
let fetched = null;

const article = () => articles[at.chapter] ?? articles[0];
const blocks = () => [...article().querySelectorAll("[data-run]")];
const block = () => blocks().find((e) => e.dataset.run === at.run);
const lastStep = () => block().querySelectorAll("[data-step]").length - 1;
const ownInputs = () => Object.entries(at).filter(([key]) => key.startsWith(OWN));
const setDisabled = (button, isDisabled) => button.setAttribute("aria-disabled", isDisabled);
const isDisabled = (button) => button.getAttribute("aria-disabled") === "true";

function go(change) {
  const next = { ...at, ...change };
  const kept = Object.entries(next).filter(([key]) => next.run === "own" || !key.startsWith(OWN));
  const address = `#${new URLSearchParams(kept)}`.replaceAll("%2C", ",");
  try {
    if (address !== location.hash) history.pushState(null, "", address);
  } catch {
    // A notebook's frame has no history.
  }
  return show(address);
}

async function show(address) {
  at = { chapter: "0", run: "0", step: "all", ...Object.fromEntries(new URLSearchParams(address.slice(1))) };
  if (!block() || (at.run === "own" && !isServed)) at.run = "0";
  if (at.run === "own") await fetchOwnRun();
  if (!/^\d+$/.test(at.step) || at.step > lastStep()) at.step = "all";
  draw();
}

async function fetchOwnRun() {
  const [form, own] = [article().querySelector("form"), block()];
  const typed = ownInputs().map(([key, text]) => [key.slice(OWN.length), text]);
  const body = JSON.stringify(Object.fromEntries(typed));
  if (body === fetched) return;
  fetched = body;
  for (const [name, text] of typed) {
    for (const input of form.querySelectorAll("input")) if (input.name === name) input.value = text;
  }
  const answer = await fetch(location.pathname, { method: "POST", headers: { "Content-Type": "application/json" }, body })
    .then((reply) => reply.json())
    .catch(() => ({ error: "no answer came. Check that `blindchi course --serve` is still running.", notes: [] }));
  if (body !== fetched) return;
  own.innerHTML = answer.html ?? "";
  form.querySelector("[role=alert]").textContent = answer.error ? `Error: ${answer.error}` : "";
  form.querySelector("[role=status]").textContent = answer.notes.map((note) => `Note: ${note}.`).join(" ");
}

function draw() {
  const everything = at.step === "all";
  const each = (selector, update) => document.querySelectorAll(selector).forEach(update);
  const focused = document.activeElement;
  each("[data-chapter]", (e) => e.classList.toggle("aside", e !== article()));
  each("[data-run]", (e) => (e.hidden = e.dataset.run !== (e.closest("article") === article() ? at.run : "0")));
  each("[data-example]", (e) => (e.hidden = e.dataset.example !== (at.run === "own" || !article().contains(e) ? "0" : at.run)));
  each("[data-step]", (e) => e.classList.toggle("aside", !everything && e.dataset.step !== at.step));
  each("[data-from]", (e) => {
    e.classList.toggle("aside", !everything && Number(e.dataset.from) > at.step);
    e.classList.toggle("new", e.dataset.from === at.step);
  });
  for (const key of ["chapter", "run", "step"]) {
    const attribute = `data-choose-${key}`;
    each(`.choices [${attribute}]`, (e) => e.setAttribute("aria-pressed", e.getAttribute(attribute) === at[key]));
  }
  each("[data-move='-1']", (e) => setDisabled(e, everything || at.step === "0"));
  each("[data-move='1']", (e) => setDisabled(e, lastStep() < 0 || Number(at.step) === lastStep()));
  each(".stepper output", (e) => (e.value = everything ? "All steps" : block().querySelector("[data-step]:not(.aside) h3").textContent));
  if (!focused.checkVisibility()) {
    const isNewChapter = focused.closest("article") !== article();
    article().querySelector(isNewChapter ? "h1" : ".runs h2").focus();
  }
}

async function move(by) {
  const step = at.step === "all" ? 0 : Number(at.step) + by;
  await go({ step: Math.min(Math.max(step, 0), lastStep()) });
  block().querySelector(".stage")?.scrollIntoView();
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (!button || isDisabled(button)) return;
  const { chooseChapter, chooseRun, chooseStep, move: by } = button.dataset;
  if (chooseChapter) go({ chapter: chooseChapter, run: "0", step: "all" });
  if (chooseRun) go({ run: chooseRun });
  if (chooseStep) go({ step: chooseStep });
  if (by) move(Number(by));
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  fetched = null;
  const typed = [...new FormData(event.target)].map(([name, text]) => [OWN + name, text]);
  go({ run: "own", ...Object.fromEntries(typed) });
});

document.addEventListener("keydown", ({ key, altKey, metaKey, target }) => {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (by && at.step !== "all" && !altKey && !metaKey && !target.matches("input")) move(by);
});

addEventListener("popstate", () => show(location.hash));
document.documentElement.classList.add("scripted");
show(location.hash);
