// Putting the command's own message beside the column or the field that it names.

import { $, el, sentence } from "./dom.js";
import { state } from "./state.js";

export function clearProblems(origin) {
  for (const each of document.querySelectorAll(`.problem[data-origin=${origin}]`)) each.remove();
  for (const each of document.querySelectorAll(`[data-faulted=${origin}]`)) {
    for (const name of ["data-faulted", "aria-invalid", "aria-errormessage"]) each.removeAttribute(name);
  }
}

function fieldNamed(message) {
  const fields = [...document.querySelectorAll("[data-flag]")];
  const flags = message.match(/--[a-z-]+/g) ?? [];
  // The library names an option in plain words, at the start of its message.
  const words = message.toLowerCase().replaceAll("_", "-").match(/[a-z-]+/g)?.slice(0, 3) ?? [];
  for (const flag of [...flags, ...words.map((word) => `--${word}`)]) {
    const field = fields.find((each) => each.dataset.flag === flag);
    if (field) return field;
  }
  return null;
}

// `origin` is "read" or "run". A run's message takes the focus, since the user is waiting for it.
export function showProblem(origin, message, doubts = []) {
  const { file, ...others } = state.files;
  const box = el("div", { id: `problem-${origin}`, className: "problem", role: "alert", tabIndex: -1, "data-origin": origin });
  const named = Object.values(state.files).some((each) => message.startsWith(each.name));
  box.append(...[named ? message : sentence(message), ...doubts].map((text) => el("p", {}, text)));
  const fault = (element) => {
    element?.setAttribute("data-faulted", origin);
    if (element?.matches("input, select")) Object.entries({ "aria-invalid": true, "aria-errormessage": box.id }).forEach((pair) => element.setAttribute(...pair));
  };
  const second = Object.keys(others).find((option) => message.replace(`${option}/`, "").startsWith(others[option].name) && !(others[option].name === file?.name && !message.startsWith(`${option}/`)));
  const column = !second && [...document.querySelectorAll("[data-header]")].find((each) => message.includes(`, column '${each.dataset.header}'`));
  const ofTable = column || message.includes("--column");
  const field = second ? fieldNamed(`--${second}`) : !ofTable && fieldNamed(message);
  if (origin === "run" && $("problem-read")?.firstChild.textContent === box.firstChild.textContent) return $("problem-read").focus();
  if (field && field.dataset.flag !== "--sheet") {
    field.closest("details")?.setAttribute("open", "");
    // After the last field of its row, so that the grid keeps its shape.
    let last = field;
    while (last.nextElementSibling?.offsetTop === field.offsetTop) last = last.nextElementSibling;
    last.after(box);
  } else if (ofTable || field || origin === "read") $("table").prepend(box);
  else $("actions").prepend(box);
  const control = (field || column || box).querySelector("input:not([hidden]), select, button");
  fault(control);
  if (column) {
    const row = document.querySelector(`[data-row="${message.match(/, row (\d+), column/)?.[1]}"]`);
    fault(row?.cells[column.cellIndex]);
    if (row) $("file-rows").scrollTo(column.offsetLeft - 200, row.offsetTop - 180);
  }
  if (origin === "run") {
    (control ?? box).focus();
    box.scrollIntoView({ block: "center" });
  }
}
