// The form's controls, built from the server's account of the command's options.

import { el, menu, sentence } from "./dom.js";
import { upload } from "./server.js";
import { changed, listed, pairs, redraw, set, setPair, setStress, state } from "./state.js";

const ELSEWHERE = ["column", "sheet", "use", "fix"]; // set in the table, or beside their stress

function text(properties, value, change) {
  return el("input", { spellcheck: false, ...properties, value, oninput: (event) => change(event.target.value) });
}

function tick(properties, checked, change) {
  return el("input", { type: "checkbox", ...properties, checked, onchange: (event) => change(event.target.checked) });
}

// The flag lets a message find its field.
function framed(field, id, control, { wide = false, help = true } = {}) {
  const label = el("label", { htmlFor: id, title: field.flag }, field.switch && control, field.label);
  return el(
    "div",
    { className: `field${wide ? " wide" : ""}`, "data-flag": field.flag },
    label,
    !field.switch && control,
    help && el("p", { className: "help", id: `${id}-help` }, sentence(field.help)),
  );
}

function secondTable(field, own) {
  const take = (file) => {
    if (file) state.files[field.name] = file;
    else delete state.files[field.name];
    changed(true); // steps bring stresses of their own
    redraw();
  };
  const input = el("input", { type: "file", hidden: true, onchange: async () => take(await upload(input.files[0])) });
  const file = state.files[field.name];
  const button = { ...own, type: "button", onclick: () => (file ? take(null) : input.click()) };
  return el("div", { className: "pair" }, input, el("button", button, file ? "Remove" : "Choose a file"), file?.name);
}

// A box for each value, and an empty one for the next.
function repeated(field, own) {
  const boxes = el("div", { className: "stack" });
  const add = (value, at) => {
    const more = at ? { id: `${own.id}-${at}`, "aria-label": `${field.label} ${at + 1}` } : {};
    boxes.append(text({ ...own, ...more }, value, () => {
      if (boxes.lastChild.value) add("", boxes.children.length);
      set(field.name, [...boxes.children].map((box) => box.value).filter(Boolean));
    }));
  };
  [...listed(field.name), ""].forEach(add);
  return boxes;
}

function families({ name, label, choices }, own) {
  const box = (choice) => {
    const toggle = (on) => set(name, choices.filter((each) => (each === choice ? on : listed(name).includes(each))));
    return el("label", {}, tick({ id: `${own.id}-${choice}` }, listed(name).includes(choice), toggle), choice);
  };
  return el("div", { className: "ticks", role: "group", "aria-label": label }, choices.map(box));
}

function requirement(field, own) {
  const [[question, target] = [field.choices[0], ""]] = pairs(field.name);
  const store = () => set(field.name, box.value.trim() && `${which.value}=${box.value}`);
  const which = menu({ id: `${own.id}-of`, "aria-label": "What is required" }, field.choices, question, store);
  const box = text({ ...own, placeholder: "" }, target, store);
  return el("div", { className: "pair" }, which, box);
}

// For each stress its column, law, condition in service and known slope; then a menu to add another.
function stresses(field, fields, spare) {
  const laws = pairs("stress");
  const named = (label, control, wide) => framed({ ...field, label }, control.id, control, { wide, help: false });
  const row = (column, at) => {
    const id = `field-stress-${at}`;
    const move = (other) => {
      setStress(column, false);
      if (other) setStress(other, true);
      redraw();
    };
    const free = spare.filter((each) => each === column || !laws.has(each));
    const choice = menu({ id }, [["", "none"], ...free], column, move);
    if (!column) return free.length ? named(at ? "Another stress" : field.label, choice, true) : [];
    const store = (name) => (value) => setPair(name, column, name === "stress" ? value : value || null);
    const offered = [["", "choose"], ...field.choices];
    const law = menu({ id: `${id}-law`, required: true }, offered, laws.get(column), store("stress"));
    const box = (name) => {
      const own = { id: `${id}-${name}`, "aria-describedby": `${id}-${name}-help` };
      const content = text(own, pairs(name).get(column) ?? "", store(name));
      return framed(fields.find((each) => each.name === name), own.id, content);
    };
    return [named(field.label, choice), named("Law", law), box("use"), box("fix")];
  };
  return [...laws.keys(), ""].flatMap(row);
}

function control(field, fields, spare) {
  const id = `field-${field.name}`;
  const own = { id, "aria-describedby": `${id}-help`, placeholder: field.default || field.pattern };
  const [value = ""] = listed(field.name);
  const store = (given) => set(field.name, given);
  const frame = (content, wide = field.help.length > 80) => framed(field, id, content, { wide });
  if (field.name === "stress") return stresses(field, fields, spare);
  if (field.name === "require") return frame(requirement(field, own), true);
  if (field.name === "by") {
    const groups = menu(own, [["", "none: all rows together"], ...spare], value, (column) => {
      store(column);
      redraw();
    });
    return groups.length > 1 && frame(groups, true);
  }
  if (field.table) return frame(secondTable(field, own), true);
  if (field.switch) return frame(tick(own, Boolean(value), store), true);
  if (field.repeats) return field.choices.length ? frame(families(field, own), true) : frame(repeated(field, own));
  if (!field.choices.length) return frame(text(own, value, store));
  const unset = ["", field.default ? `${field.default.split(",")[0]} (default)` : "automatic"];
  return frame(menu(own, [unset, ...field.choices.filter((each) => each !== field.default)], value, store));
}

// `spare` are the columns with no role, which may be a stress or a group.
export function section({ title, fields, folded }, spare) {
  const shown = fields.filter((field) => !ELSEWHERE.includes(field.name));
  const controls = shown.flatMap((field) => {
    const built = control(field, fields, spare);
    if (built && field.rereads) built.addEventListener("change", () => changed(true));
    return built || [];
  });
  if (!controls.length) return null;
  const grid = el("div", { className: "grid" }, controls);
  if (!folded) return el("fieldset", {}, el("legend", {}, title), grid);
  const inUse = shown.some((field) => field.name in state.values || field.name in state.files);
  return el("details", { id: `fold-${fields[0].name}`, open: inUse }, el("summary", {}, title), grid);
}
