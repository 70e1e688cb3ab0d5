// What the browser remembers about this computer: its screen and its port. The document is not here.

const KEY = "plotstipple";
const VERSION = 1;

/** Anything damaged, or of another version, gives way to the defaults. */
function stored() {
  try {
    const values = JSON.parse(localStorage.getItem(KEY));
    return values?.version === VERSION ? values : {};
  } catch {
    return {};
  }
}

export const preferences = stored();

export function prefer(changes) {
  Object.assign(preferences, changes);
  try {
    localStorage.setItem(KEY, JSON.stringify({ ...stored(), ...changes, version: VERSION }));
  } catch {
    // Storage is full or turned off, so the choice lasts only as long as the page.
  }
}
