// Controls that set the document's options on the server.

import { control, controlGroup } from "./controls.js";
import { act, onState, upload } from "./server.js";
import { labelOf } from "./words.js";

export const setOptions = (label, options, gesture) => act("set", { label, options, gesture });

/** A control for one of the recipe's own fields. `alsoSet` gives other changes that go with it. */
export function optionControl(info, alsoSet = () => ({})) {
  const label = info.label ?? labelOf(info.name);
  const made = control(info, (value, gesture) =>
    setOptions(label, { [info.name]: value, ...alsoSet(value) }, gesture),
  );
  onState(({ work: doc }) => made.update(doc ? doc.options[info.name] : info.default));
  return made.element;
}

/** Controls for the settings in one table of the options: tone, settings or program. */
export const tableControls = (table, infos) =>
  controlGroup(
    infos,
    ({ name }, value, gesture) => setOptions(labelOf(name), { [table]: { [name]: value } }, gesture),
    ({ name }, file) => upload("set", file, { group: table, setting: name }),
  );

/** The same, for a table whose fields never change. Returns the elements. */
export function fixedControls(table, infos) {
  const group = tableControls(table, infos);
  const defaults = Object.fromEntries(infos.map((info) => [info.name, info.default]));
  onState(({ work: doc }) => group.update(doc?.options[table] ?? defaults));
  return group.elements;
}
