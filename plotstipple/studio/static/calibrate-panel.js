// The panel that measures a pen's real dot: a sheet to plot, its scan, and the pen that results.

import { catalogue, loadCatalogue } from "./catalogue.js";
import { control } from "./controls.js";
import { button, h, pickFile, section, setFacts, setText } from "./dom.js";
import { explained, showNotice } from "./messages.js";
import { setOptions } from "./options.js";
import { askMachine } from "./machine.js";
import { act, download, onState, state, upload } from "./server.js";

const step = (number, title) => h("div.step", {}, h("span", {}, String(number)), h("h3", {}, title));

export function calibratePanel(showPlotPanel) {
  const why = h("p.hint", {}, "A dot that is a tenth wider than assumed darkens the whole drawing. Measure your pen once, on the paper that you use.");
  const keeping = keepSection();
  const pen = control({ name: "pen", kind: "text", label: "Pen, mm", help: "The dot that you expect, or a pen's name." }, () => {});
  pen.field.show("0.5");
  const penText = () => pen.field.input.value.trim() || "0.5";
  const scan = scanSection(penText, keeping.offer);
  return {
    children: [section(null, why), sheetSection(pen.element, penText, showPlotPanel), scan.element, keeping.element],
    readScan: scan.read,
  };
}

function sheetSection(penControl, penText, showPlotPanel) {
  const sheetFor = () => ({ sheet_for: penText() });
  const save = (suffix) => explained(download({ suffix, ...sheetFor() }));
  const plot = button("Plot it", async () => {
    if ((await askMachine("plot", sheetFor())) !== undefined) showPlotPanel();
  });
  let programSuffix = ".gcode";
  const program = button("", () => save(programSuffix));
  const hint = h("p.hint");
  onState(({ work: doc }) => {
    const device = catalogue.devices.find(({ name }) => name === doc?.options.device);
    programSuffix = device ? catalogue.program_suffixes[device.dialect][0] : ".gcode";
    setText(program, `Save ${programSuffix}`);
    program.hidden = plot.hidden = !device;
    setText(hint, device ? "" : "With a machine chosen in the Plot tab, you can plot it from here.");
  });
  const saving = h("div.buttons", {}, button("Save .svg", () => save(".svg")), program);
  return section(null, step(1, "Plot the test sheet"), penControl, saving, plot, hint);
}

function scanSection(penText, onFound) {
  const refusal = h("p.warning", { role: "alert" });
  const facts = h("dl.facts");
  const picture = h("img.findings", { alt: "The scan, with what was measured marked on it" });
  const enlarge = h("a", { target: "_blank", rel: "noopener", hidden: true }, picture);
  const drop = button("Drop the scan here, or choose it", () => pickFile(read), ".drop");

  async function read(file) {
    const label = drop.textContent;
    drop.disabled = true;
    setText(drop, "Measuring…");
    setText(refusal, "");
    const found = await upload("scan", file, { pen: penText() }).catch((error) => setText(refusal, error.message));
    setFacts(facts, found?.rows ?? []);
    enlarge.hidden = !found;
    if (found) enlarge.href = picture.src = `picture?scan=${Date.now()}`;
    onFound(Boolean(found));
    drop.disabled = false;
    setText(drop, label);
  }
  const hint = h("p.hint", {}, "A flatbed scan at 600 ppi is best. A sharp, close photo works too.");
  return { element: section(null, step(2, "Scan it"), hint, drop, refusal, enlarge, facts), read };
}

function keepSection() {
  const name = control({ name: "name", kind: "text", placeholder: "my-fineliner" }, () => {});

  async function keep() {
    const kept = await explained(act("keep-pen", { name: name.field.input.value.trim() }));
    if (!kept) return;
    await loadCatalogue();
    const { work: doc } = state();
    const isTaken = doc?.has_picture && doc.options.pens.length === 1;
    if (isTaken) await explained(setOptions("Pens", { pens: [kept] }));
    showNotice(`Kept the pen ${kept}. ${isTaken ? "The drawing now uses it." : "It is in the list of pens."}`);
  }
  name.field.input.addEventListener("keydown", ({ key }) => key === "Enter" && keep());
  const fields = h("fieldset", { disabled: true }, section(null, step(3, "Keep the pen"), name.element, button("Keep this pen", keep, ".primary")));
  return { element: fields, offer: (isFound) => (fields.disabled = !isFound) };
}
