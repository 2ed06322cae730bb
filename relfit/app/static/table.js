// The first rows of the file, with each column's role and unit in a menu above it.

import { el, menu } from "./dom.js";
import { changed, listed, pairs, redraw, set, setStress, state } from "./state.js";

// How --column names it. With no header, or one that reads "none", only the letter will do.
const nameOf = ({ letter, header }, table) => (table.header_row !== null && header !== "none" && header) || letter;

// A stress and a group are no roles to the reader, but options that name a column with none.
function roleMenu(column, table, offered) {
  const { letter, header } = column;
  const found = column.role ?? "";
  const uses = [["stress", "stress"], ["by", "group"]].filter(([option]) => header && offered.includes(option));
  const use = pairs("stress").has(header) ? "stress" : state.values.by === header ? "by" : "";
  const choose = (chosen) => {
    const was = state.roles[letter]?.was ?? found.split(" and ").filter((each) => each in table.roles);
    const role = uses.some(([option]) => option === chosen) ? "" : chosen;
    state.roles[letter] = { name: state.roles[letter]?.name ?? nameOf(column, table), role, was };
    if (!role && !was.length) delete state.roles[letter];
    setStress(header, chosen === "stress");
    if (chosen === "by" || state.values.by === header) set("by", chosen === "by" && header);
    redraw();
    changed(true);
  };
  const role = state.roles[letter]?.role || found || (offered.includes(use) ? use : "");
  const own = { id: `role-${letter}`, className: role ? "used" : "", "aria-label": `Role of ${header || letter}` };
  const none = ["", table.problem && !found ? "–" : "no role"]; // the reader may have stopped short of it
  return menu(own, [none, ...Object.entries(table.roles), ...uses], role, choose);
}

function unitMenu({ letter, header, option, units, unit }, offered) {
  if (!offered.includes(option)) return el("span", { className: "unit quiet" }, unit);
  const choose = (value) => {
    set(option, value);
    changed(true);
  };
  const [chosen = ""] = listed(option);
  const unset = ["", chosen ? "as in the file" : (unit ?? "no unit")];
  const others = units.filter((each) => chosen || each !== unit);
  return menu({ id: `unit-${letter}`, "aria-label": `Unit of ${header}` }, [unset, ...others], chosen, choose);
}

function scrolling(id, label, head, body) {
  const content = el("table", {}, el("thead", {}, el("tr", {}, head)), el("tbody", {}, body));
  return el("div", { id, className: "rows", tabIndex: 0, role: "group", "aria-label": label }, content);
}

function fileRows(table, offered) {
  const rows = Object.entries(table.file_rows).map(([number, cells]) => [Number(number), cells]);
  const letters = [...new Set(rows.flatMap(([, cells]) => Object.keys(cells)))];
  letters.sort((one, other) => one.length - other.length || one.localeCompare(other));
  const heading = (letter) => {
    // One that was not read, as of a table beside another, can still be given a role.
    const column = table.columns.find((each) => each.letter === letter) ?? { letter, header: "" };
    const { header, hidden } = column;
    const title = el("div", {}, el("span", { className: "quiet" }, letter), ` ${header}`, hidden && " (hidden)");
    const menus = [roleMenu(column, table, offered), unitMenu(column, offered)];
    return el("th", { scope: "col", "data-header": header }, menus, title);
  };
  const line = ([number, cells]) => {
    const aside = table.set_aside.find((each) => each.rows.includes(number));
    const why = aside?.why ?? (number < table.header_row && "above the header");
    const shown = letters.map((letter) => el("td", { title: cells[letter] ?? "" }, cells[letter]));
    const all = [el("th", { scope: "row" }, String(number)), shown, el("td", { className: "why" }, why)];
    return el("tr", { className: why ? "aside" : "", "data-row": number }, all);
  };
  const body = rows.filter(([number]) => number !== table.header_row).map(line);
  const head = [el("td"), letters.map(heading), el("td", { className: "why" })];
  const view = scrolling("file-rows", "The first rows of the file", head, body);
  view.dataset.flag = "--column";
  return rows.length > 0 && view;
}

function usedRows({ first_rows: rows }) {
  if (!rows.length) return null;
  const head = Object.keys(rows[0]).map((name) => el("th", { scope: "col" }, name));
  const body = rows.map((row) => el("tr", {}, Object.values(row).map((cell) => el("td", {}, cell))));
  const title = "The first rows, as they will be used";
  return el("details", { id: "fold-used" }, el("summary", {}, title), scrolling("used-rows", title, head, body));
}

export function sheetMenu(table) {
  const [chosen] = listed("sheet");
  const sheets = table?.sheets ?? [];
  if (sheets.length < 2 && !chosen) return null;
  const choose = (sheet) => {
    Object.assign(state, { command: "check", roles: {} }); // another sheet may hold another kind of data
    set("sheet", sheet);
    changed(true);
  };
  const read = chosen ?? sheets.find((each) => each.read)?.name ?? "";
  const names = sheets.map(({ name, hidden }) => [name, hidden ? `${name} (hidden)` : name]);
  const control = menu({ id: "sheet" }, [["", "choose"], ...names], read, choose);
  return el("div", { className: "field", "data-flag": "--sheet" }, el("label", { htmlFor: "sheet" }, "Sheet"), control);
}

// `offered` names the options that this kind of data has.
export function tableView(table, offered) {
  const reset = () => {
    state.roles = {};
    changed(true);
  };
  const edited = Object.keys(state.roles).length > 0;
  const undo = edited && el("button", { className: "link", onclick: reset }, "Undo the changes of role");
  if (!table) return [undo];
  const notes = [...table.set_aside.map((each) => each.note), ...table.notes];
  return [
    fileRows(table, offered),
    undo,
    table.doubts.map((doubt) => el("p", { className: "doubt" }, doubt)),
    notes.length > 0 && el("ul", { className: "remarks quiet" }, notes.map((note) => el("li", {}, note))),
    usedRows(table),
  ];
}
