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

// The flag is shown because messages name it, and lets a message find its field.
function framed(field, id, control, { wide = false, help = true } = {}) {
  const label = el("label", { htmlFor: id }, field.switch && control, field.label);
  return el(
    "div",
    { className: `field${wide ? " wide" : ""}`, "data-flag": field.flag },
    label,
    !field.switch && control,
    el("p", { className: "help", id: `${id}-help` }, help && `${sentence(field.help)} `, el("code", {}, field.flag)),
  );
}

function secondTable(field, own) {
  const take = (file) => {
    if (file) state.files[field.name] = file;
    else delete state.files[field.name];
    changed();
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

function families(field, own) {
  const toggle = (choice) => (on) => set(field.name, field.choices.filter((each) => (each === choice ? on : listed(field.name).includes(each))));
  const box = (choice) => el("label", {}, tick({ id: `${own.id}-${choice}` }, listed(field.name).includes(choice), toggle(choice)), choice);
  return el("div", { className: "ticks", role: "group", "aria-label": field.label }, field.choices.map(box));
}

function requirement(field, own) {
  const [[question, target] = [field.choices[0], ""]] = pairs(field.name);
  const store = () => set(field.name, box.value.trim() && `${which.value}=${box.value}`);
  const which = menu({ id: `${own.id}-of`, "aria-label": "What is required" }, field.choices, question, store);
  const box = text({ ...own, placeholder: "" }, target, store);
  return el("div", { className: "pair" }, which, box);
}

function stresses(field, fields, spare) {
  const [use, fix] = ["use", "fix"].map((name) => fields.find((each) => each.name === name));
  const laws = pairs("stress");
  const row = (column, at) => {
    const id = `field-stress-${at}`;
    const move = (other) => {
      setStress(column, false);
      if (other) setStress(other, true);
      redraw();
    };
    const free = spare.filter((each) => each === column || !laws.has(each));
    const choice = menu({ id }, [["", "none"], ...free], column, move);
    if (!column) return free.length > 0 && framed({ ...field, label: at ? "Another stress" : field.label }, id, choice, { wide: true, help: false });
    const law = menu({ id: `${id}-law`, required: true }, [["", "choose"], ...field.choices], laws.get(column), (name) => setPair("stress", column, name));
    const box = (of) => {
      const own = { id: `${id}-${of.name}`, "aria-describedby": `${id}-${of.name}-help` };
      return framed(of, own.id, text(own, pairs(of.name).get(column) ?? "", (value) => setPair(of.name, column, value || null)));
    };
    const named = [[field.label, choice], ["Law", law]].map(([label, control]) => framed({ ...field, label }, control.id, control, { help: false }));
    return [named, box(use), box(fix)];
  };
  return [...laws.keys(), ""].map(row).flat(Infinity).filter(Boolean);
}

function control(field, fields, spare) {
  const id = `field-${field.name}`;
  const own = { id, "aria-describedby": `${id}-help`, placeholder: field.default || field.pattern };
  const [value = ""] = listed(field.name);
  const store = (given) => set(field.name, given);
  const wide = (content) => framed(field, id, content, { wide: true });
  if (field.name === "stress") return stresses(field, fields, spare);
  if (field.name === "by") return (spare.length > 0 || value) && wide(menu(own, [["", "none: all rows together"], ...spare], value, (column) => [store(column), redraw()]));
  if (field.name === "require") return wide(requirement(field, own));
  if (field.table) return wide(secondTable(field, own));
  if (field.switch) return wide(tick(own, Boolean(value), store));
  if (field.repeats) return field.choices.length ? wide(families(field, own)) : framed(field, id, repeated(field, own), { wide: field.help.length > 80 });
  const unset = ["", field.default ? `${field.default.split(",")[0]} (default)` : "automatic"];
  const content = field.choices.length ? menu(own, [unset, ...field.choices.filter((each) => each !== field.default)], value === field.default ? "" : value, store) : text(own, value, store);
  return framed(field, id, content, { wide: field.help.length > 100 });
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
