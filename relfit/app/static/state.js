// All that the user has chosen. It is kept for this tab alone, and outlives a reload.

export const blank = () => ({
  command: null, // "check" until the kind of data is known
  files: {}, // an option → { key, name }
  values: {}, // an option → its text, its texts, or true
  roles: {}, // a column's letter → { name, role, was }, where its menu was changed
  job: null, // the run whose answer is shown or awaited
  asked: null, // the form as that run had it
});

const read = (name) => JSON.parse(sessionStorage.getItem(location.pathname + name));
export const state = { ...blank(), cells: read("cells") ?? "", ...read("state") };

export function keep() {
  const { cells, ...rest } = state;
  sessionStorage.setItem(`${location.pathname}state`, JSON.stringify(rest));
  try {
    sessionStorage.setItem(`${location.pathname}cells`, JSON.stringify(cells));
  } catch {
    sessionStorage.removeItem(`${location.pathname}cells`); // too many to keep; the server has those that were read
  }
}

export const listed = (name) => [state.values[name] ?? []].flat();

export function set(name, value) {
  if (value === "" || value === false || value.length === 0) delete state.values[name];
  else state.values[name] = value;
  changed();
}

export function changed(reread = false) {
  keep();
  document.dispatchEvent(new Event(reread ? "reread" : "edited"));
}

export const redraw = () => document.dispatchEvent(new Event("redraw"));

// One of an option's NAME=VALUE texts. A name may hold '=' too.
const split = (text) => [text.slice(0, text.lastIndexOf("=")), text.slice(text.lastIndexOf("=") + 1)];
export const pairs = (name) => new Map(listed(name).map(split));

export function setPair(name, key, value) {
  const found = pairs(name);
  if (value === null) found.delete(key);
  else found.set(key, value);
  set(name, [...found].map((pair) => pair.join("=")));
}

// A new stress has no law yet. One that goes takes its condition and its slope with it.
export function setStress(column, wanted) {
  for (const name of ["stress", "use", "fix"]) setPair(name, column, wanted && name === "stress" ? "" : null);
}

export function form() {
  const chosen = Object.values(state.roles);
  const named = chosen.filter(({ role }) => role).map(({ name, role }) => `${role}=${name}`);
  const denied = chosen.flatMap(({ role, was }) => (role ? [] : was));
  const unnamed = denied.filter((was) => !chosen.some(({ role }) => role === was));
  const column = [...named, ...new Set(unnamed.map((role) => `${role}=none`))];
  const files = Object.fromEntries(Object.entries(state.files).map(([option, file]) => [option, file.key]));
  const values = Object.entries({ ...state.values, column }).sort(([one], [other]) => one.localeCompare(other));
  return { command: state.command, files, values: Object.fromEntries(values) };
}
