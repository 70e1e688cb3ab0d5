// The panel of all that decides the drawing.

import { catalogue, loadCatalogue, named, onCatalogue } from "./catalogue.js";
import { control } from "./controls.js";
import { button, h, more, section, setText, showDialog } from "./dom.js";
import { editList } from "./edits.js";
import { explained, showNotice } from "./messages.js";
import { fixedControls, optionControl, setOptions, tableControls } from "./options.js";
import { addPenButton, penList } from "./pens.js";
import { act, isBehind, onState, state } from "./server.js";
import { timeSection } from "./time-slider.js";
import { titleOf } from "./words.js";

const FIRST_TONES = ["gamma", "contrast", "auto_levels"];
const PLACEHOLDERS = {
  levels: "none, or 20,235",
  crop: "none, or 0.1,0,0.9,0.8",
  mask: "subject, or a file",
  clip: "circle, or an SVG",
};
const OWN_SIZE = "own size";
const PLAIN_STYLE = "no style";

const recipeInfo = (name, changes) => ({ ...named(catalogue.recipe, name), ...changes });
const headed = (title, extra) => h("div.row", {}, h("h3.grow", {}, title), extra);

/** Returns the panel's children, and a function that brings its time slider into view. */
export function drawPanel() {
  const time = timeSection(...timeSavers());
  const noPicture = h("p.hint", {}, "These marks came without their picture, so they cannot be drawn anew. You can still brush, export and plot them.");
  const notice = section(null, noPicture);
  const fields = h(
    "fieldset",
    {},
    section(null, headed("Paper and pens", addPenButton()), paperControls(), penList()),
    time.element,
    section("Tone", toneControls()),
    section(null, headed("Look", button("Keep as a style", keepStyle, ".link")), styleControl(), methodControls()),
    section("Effects", editList()),
    section("Dots", dotControls()),
  );
  onState(({ work: doc }) => {
    fields.disabled = !doc?.has_picture;
    notice.hidden = !doc || doc.has_picture;
  });
  return { children: [notice, fields], revealTime: time.reveal };
}

function paperControls() {
  const sizeOf = ({ width_mm, height_mm }) => `${width_mm} × ${height_mm} mm`;
  const papers = catalogue.papers.map((paper) => [paper.name, titleOf(paper.name), sizeOf(paper)]);
  const colour = h("input", {
    type: "color",
    "aria-label": "Colour of the paper",
    onchange: () => explained(setOptions("Paper colour", { paper_colour: colour.value })),
  });

  function choose(name) {
    const before = named(catalogue.papers, state().work.options.paper);
    if (name === OWN_SIZE) {
      return setOptions("Paper", { paper: `${before.width_mm} x ${before.height_mm} mm`, paper_colour: colour.value });
    }
    // A paper that has a colour of its own brings it; otherwise the user's colour stays.
    const hasColour = named(catalogue.papers, name).colour !== "#ffffff";
    return setOptions("Paper", hasColour ? { paper: name, paper_colour: null } : { paper: name });
  }
  const options = [...papers, [OWN_SIZE, "Another size…"]];
  const paper = control({ name: "paper", kind: "choice", options, before: colour }, choose);
  const size = optionControl(recipeInfo("paper", { label: "Size", help: "Such as 100x150mm or 8x10in." }));
  onState(({ work: doc }) => {
    const name = doc?.options.paper ?? "a4";
    size.hidden = Boolean(named(catalogue.papers, name));
    paper.update(size.hidden ? name : OWN_SIZE);
    const shown = doc?.options.paper_colour ?? "#ffffff";
    if (!isBehind() && colour.dataset.shown !== shown) colour.value = colour.dataset.shown = shown;
  });
  return [paper.element, size, optionControl(recipeInfo("margin_mm", { placeholder: "auto" }))];
}

function toneControls() {
  const infos = catalogue.tone.map((info) => ({ ...info, placeholder: PLACEHOLDERS[info.name] }));
  const isFirst = ({ name }) => FIRST_TONES.includes(name);
  const rest = fixedControls("tone", infos.filter((info) => !isFirst(info)));
  return [...fixedControls("tone", infos.filter(isFirst)), more("Crop, mask and more", rest)];
}

/** A style is a starting point rather than a setting: it names the look only until that changes. */
function styleControl() {
  let taken = { name: null, look: null };
  const lookOf = (doc) => JSON.stringify([doc?.options, doc?.edits]);
  const style = control(
    { name: "style", kind: "choice", options: [], help: "A stored choice of pens, method, tone and effects." },
    async (name) => {
      if (!name) return;
      await act("style", { name: name === PLAIN_STYLE ? null : name });
      taken = { name, look: lookOf(state().work) };
      style.update(name);
    },
  );
  onCatalogue(() => {
    const styles = catalogue.styles.map(({ name, description }) => [name, titleOf(name), description]);
    style.field.setOptions([["", "Choose…"], [PLAIN_STYLE, "Plain"], ...styles]);
  });
  onState(({ work: doc }) => style.update(lookOf(doc) === taken.look ? taken.name : null));
  return style.element;
}

function keepStyle() {
  const name = control({ name: "name", kind: "text", placeholder: "my-look" }, async (text) => {
    await act("keep-style", { name: text ?? "" });
    dialog.close();
    showNotice(`Kept the style ${text}. On the command line it is --style ${text}.`);
    await loadCatalogue();
  });
  const hint = h("p.hint", {}, "A style holds the pens, paper colour, method, tone and effects. Press Enter to keep it.");
  const dialog = showDialog("Keep as a style", [name.element, hint], ".narrow");
  name.field.input.focus();
}

function methodControls() {
  const options = catalogue.methods.map(({ name, description }) => [name, titleOf(name), description]);
  const about = h("p.hint");
  const settings = more("Settings of this method");
  let shown = { name: null };
  onState(({ work: doc }) => {
    const method = named(catalogue.methods, doc?.options.method ?? catalogue.methods[0].name);
    if (method.name !== shown.name) {
      shown = { name: method.name, group: tableControls("settings", method.controls) };
      settings.lastChild.replaceChildren(...shown.group.elements);
      setText(about, method.description);
    }
    if (doc) shown.group.update(doc.options.settings);
  });
  return [optionControl(recipeInfo("method", { kind: "choice", options })), about, settings];
}

/** What makes a plot shorter depends on the machine. */
function timeSavers() {
  const options = [["", "Auto: to fit the time"], ["true", "On"], ["false", "Off"]];
  const dashes = optionControl(recipeInfo("dashes", { kind: "choice", options }));
  const join = optionControl(recipeInfo("join"));
  const [rows, rowsNote] = [optionControl(recipeInfo("rows")), h("p.hint")];
  onState(({ work: doc }) => {
    dashes.hidden = join.hidden = Boolean(doc?.options.is_laser);
    rows.hidden = !doc?.options.is_laser && !doc?.options.rows;
    setText(rowsNote, doc?.rows_note);
  });
  return [dashes, join, rows, rowsNote];
}

function dotControls() {
  return [
    optionControl(recipeInfo("dots", { placeholder: "as the tone needs" })),
    optionControl(recipeInfo("seed")),
  ];
}
