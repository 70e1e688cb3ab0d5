// The panel for the machine: setting it up and starting a plot, or else the plot that is under way.

import { catalogue, named } from "./catalogue.js";
import { control } from "./controls.js";
import { button, h, more, section, setFacts, setText } from "./dom.js";
import { fixedControls, optionControl } from "./options.js";
import { askMachine, lookForPorts, machineControls, moveMachine, unfinishedPlots } from "./machine.js";
import { plotProgress } from "./plot-progress.js";
import { onState } from "./server.js";
import { shortenLink } from "./time-slider.js";
import { capitalised, counted } from "./words.js";

const JOG_STEPS = [["0.1", "0.1 mm"], ["1", "1 mm"], ["10", "10 mm"], ["50", "50 mm"]];

export function plotPanel(showTimeSlider) {
  const start = { first_mark: null };
  const hint = h("p.hint", {}, "Open a picture or a drawing to plot it.");
  const noDocument = section(null, hint);
  const machineFields = h(
    "fieldset",
    {},
    section("Machine", machineControls(), programControls(start)),
    section("Order", orderControls()),
  );
  const actionFields = h("fieldset", {}, section("Before you start", setUpButtons()), startSection(start, showTimeSlider));
  const before = h("div", {}, unfinishedPlots(), noDocument, machineFields, actionFields);
  const during = plotProgress();
  let hadPlot = false;
  onState(({ work: doc, plot, busy_with: busyWith }) => {
    before.hidden = Boolean(plot);
    during.hidden = !plot;
    noDocument.hidden = Boolean(doc);
    machineFields.disabled = !doc;
    actionFields.disabled = !doc?.options.device || Boolean(busyWith);
    if (hadPlot && !plot) lookForPorts();
    hadPlot = Boolean(plot);
  });
  return [before, during];
}

function programControls(start) {
  const isForLaser = ({ name }) => name.startsWith("laser");
  const laser = h("div.stack.list", {}, fixedControls("program", catalogue.program.filter(isForLaser)));
  onState(({ work: doc }) => (laser.hidden = !doc?.options.is_laser));
  const first = control(
    { name: "first_mark", kind: "text", label: "From mark", placeholder: "1", help: "Start further on, after a pen ran dry." },
    (value) => (start.first_mark = value),
  );
  const others = fixedControls("program", catalogue.program.filter((info) => !isForLaser(info)));
  return [laser, more("More about the plot", others, first.element)];
}

function orderControls() {
  const [sweep, passes, effort] = ["sweep", "passes", "effort"].map((name) => named(catalogue.recipe, name));
  const options = [["", "None: the shortest path"], ...sweep.choices.map((way) => [way, capitalised(way)])];
  const rowsNote = h("p.hint");
  onState(({ work: doc }) => setText(rowsNote, doc?.rows_note));
  return [...[{ ...sweep, options }, passes, effort].map((info) => optionControl(info)), rowsNote];
}

function setUpButtons() {
  const move = (label, name, values = () => ({})) =>
    button(label, () => moveMachine("set-up", { move: name, ...values() }));
  const step = h("select", { "aria-label": "Jog step" }, JOG_STEPS.map(([value, text]) => h("option", { value }, text)));
  step.value = "10";
  const jogs = [["X −", -1, 0], ["X +", 1, 0], ["Y −", 0, -1], ["Y +", 0, 1]].map(([label, x, y]) =>
    move(label, "jog", () => ({ x_mm: x * step.value, y_mm: y * step.value })),
  );
  const pen = h("div.buttons", {}, move("Pen up", "pen-up"), move("Pen down", "pen-down"));
  onState(({ work: doc }) => (pen.hidden = Boolean(doc?.options.is_laser)));
  return [
    pen,
    button("Trace the frame", () => moveMachine("trace-frame")),
    more(
      "Move the carriage",
      h("div.buttons", {}, jogs),
      h("div.row", {}, step, move("Home", "home")),
      h("div.buttons", {}, move("Set origin here", "origin"), move("Release motors", "release")),
    ),
  ];
}

function startSection(start, showTimeSlider) {
  const facts = h("dl.facts");
  const [notes, misfit, status] = [h("p.hint"), h("p.warning"), h("p.hint", { role: "status" })];
  const go = button("Plot…", () => askMachine("plot", start), ".primary.large");
  onState(({ work: doc, figures, busy_with: busyWith }) => {
    const isKnown = figures?.lifts != null;
    const travel = isKnown && `${(figures.travel_mm / 1000).toFixed(1)} m with the pen up`;
    if (isKnown) setFacts(facts, [["Time", figures.time], ["Lifts", counted(figures.lifts)], ["Travel", travel]]);
    setText(notes, figures?.notes?.join(" "));
    setText(misfit, figures?.misfit);
    const advice = doc?.options.device ? "Nothing moves until you have confirmed." : "Choose your machine first.";
    setText(status, busyWith ? `${busyWith}…` : doc && advice);
    go.disabled = Boolean(figures?.misfit);
  });
  return section("This plot", facts, shortenLink("Make it shorter", showTimeSlider), notes, misfit, go, status);
}
