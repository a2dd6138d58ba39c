"use strict";
const versions = JSON.parse(document.getElementById("data").textContent);
const at = { version: 0, input: 0, step: 0 };

// Strings become text nodes, so nothing in the data is ever read as markup.
function make(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

function button(label, key, value) {
  const element = make("button", "", label);
  element.id = `${key}-${label}`;
  element.onclick = () => {
    at[key] = value;
    draw();
    document.getElementById(element.id).focus({ preventScroll: true });
  };
  return element;
}

function choices(key, labels) {
  return labels.map((label, index) => {
    const element = button(label, key, index);
    element.setAttribute("aria-pressed", index === at[key]);
    return element;
  });
}

function chart({ title, differs, bins, real, simulated, axis }) {
  const tallest = Math.max(...real, ...simulated);
  const bars = bins.map((bin, k) => {
    const pair = make("div", "", ...[real[k], simulated[k]].map((count) => {
      const bar = make("i", "");
      bar.style.height = `${(100 * count) / tallest}%`;
      return bar;
    }));
    pair.title = `${bin}: ${real[k]} real, ${simulated[k]} simulated`;
    return pair;
  });
  return make("section", differs ? "card leak" : "card",
    make("h3", "", title),
    make("p", "verdict", differs ? `They differ: ${differs}` : "They look alike"),
    make("div", "histogram", ...bars),
    make("div", bins.length > 2 ? "axis" : "axis even", ...axis.map((text) => make("span", "", text))));
}

function draw() {
  const version = versions[at.version], run = version.runs[at.input];
  const last = version.steps.length - 1, step = version.steps[(at.step = Math.min(at.step, last))];
  const fill = (id, ...children) => document.getElementById(id).replaceChildren(...children);
  fill("versions", make("span", "", "Protocol"), ...choices("version", versions.map((v) => v.name)));
  fill("inputs", make("span", "", "Inputs"), ...choices("input", version.runs.map((r) => r.name)));

  const back = button("Back", "step", at.step - 1), next = button("Next", "step", at.step + 1);
  [back.disabled, next.disabled] = [at.step === 0, at.step === last];
  fill("steps", back, next, ...choices("step", version.steps.map((s) => s.name)));
  fill("stage", make("div", `card stage ${step.party}`, make("h3", "", step.title),
    ...step.lines.map((line) => make("div", line.sent ? "formula sent" : "formula", line.text))));

  fill("knowledge", ...["Carol", "Felix"].map((party) => make("section", `card ${party}`,
    make("h3", "", `${party} knows`),
    ...run.facts.filter((fact) => fact.party === party && fact.step <= at.step).map((fact) =>
      make("div", `fact${fact.step === at.step ? " new" : ""}${fact.locked ? " locked" : ""}`,
        make("span", "", fact.name), make("span", "", fact.value))))));
  fill("charts", ...run.charts.map(chart));
}

document.addEventListener("keydown", ({ key }) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (move) {
    at.step = Math.max(0, at.step + move);
    draw();
  }
});
draw();
