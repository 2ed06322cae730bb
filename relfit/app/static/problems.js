// Putting the command's own message beside the column or the field that it names.

import { $, el } from "./dom.js";
import { state } from "./state.js";

const FLAG = /(--[a-z][a-z-]*)/;
const fieldOf = (flag) => document.querySelector(`[data-flag="${flag}"]`);
const controlIn = (part) => part.querySelector("input:not([hidden])") ?? part.querySelector("select, button");
export const unfold = (field) => field.closest("details")?.setAttribute("open", "");

// Messages give their remedies as flags. Each becomes a link to its field, so nobody need know them.
export function linkFlags(element) {
  const link = (flag) => {
    const onclick = () => {
      unfold(fieldOf(flag));
      controlIn(fieldOf(flag)).focus();
    };
    return fieldOf(flag) ? el("button", { type: "button", className: "link", onclick }, flag) : flag;
  };
  for (const node of [...element.childNodes]) {
    if (node.nodeType !== Node.TEXT_NODE) linkFlags(node);
    else node.replaceWith(...node.data.split(FLAG).map((piece, at) => (at % 2 ? link(piece) : piece)));
  }
}

export function clearProblems(origin) {
  $(`problem-${origin}`)?.remove();
  for (const each of document.querySelectorAll(`[data-faulted=${origin}]`)) {
    for (const name of ["data-faulted", "aria-invalid"]) each.removeAttribute(name);
  }
}

function placeOf(message) {
  const { file, ...others } = state.files;
  const isOf = (option) => message.startsWith(`${option}/`) || message.startsWith(others[option].name);
  const second = Object.keys(others).find(isOf);
  if (second) return fieldOf(`--${second}`);
  const columns = [...document.querySelectorAll("[data-header]")];
  const column = columns.find((each) => message.includes(`, column '${each.dataset.header}'`));
  const flags = message.split(FLAG).filter((_, at) => at % 2);
  // The library names an option in plain words, at the start of its message.
  const words = (message.replaceAll("_", "-").match(/[a-z-]+/g) ?? []).slice(0, 3).map((word) => `--${word}`);
  return column ?? [...flags, ...words].map(fieldOf).find(Boolean);
}

// `origin` is "read" or "run". A run's message takes the focus, since the user is waiting for it.
export function showProblem(origin, message, doubts = []) {
  clearProblems(origin);
  if ($("problem-read")?.textContent.startsWith(message)) return $("problem-read").focus();
  const paragraphs = [message, ...doubts].map((text) => el("p", {}, text));
  const box = el("div", { id: `problem-${origin}`, className: "problem", role: "alert", tabIndex: -1 }, paragraphs);
  const place = placeOf(message);
  if (place?.parentElement.matches(".grid")) {
    unfold(place);
    let last = place; // of its row, so that the grid keeps its shape
    while (last.nextElementSibling?.offsetTop === place.offsetTop) last = last.nextElementSibling;
    last.after(box);
  } else $(place || origin === "read" || message.startsWith(state.files.file?.name) ? "table" : "actions").prepend(box);
  linkFlags(box);
  const control = place && !place.matches(".rows") ? controlIn(place) : null;
  const row = document.querySelector(`[data-row="${message.match(/, row (\d+), column/)?.[1]}"]`);
  const cell = row?.cells[place?.cellIndex];
  for (const each of [control, cell]) each?.setAttribute("data-faulted", origin);
  control?.setAttribute("aria-invalid", true);
  if (cell) $("file-rows").scrollTo(place.offsetLeft - 200, row.offsetTop - 180);
  if (origin === "read") return;
  (control ?? box).focus();
  box.scrollIntoView({ block: "nearest" });
}
