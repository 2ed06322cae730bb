// Taking data in, and keeping the screen in step with the state.

import { dropAnswer, markIfStale, run, showAnswer } from "./answer.js";
import { $, refill, sentence } from "./dom.js";
import { section } from "./fields.js";
import { clearProblems, linkFlags, showProblem, unfold } from "./problems.js";
import { replyTo, start, upload } from "./server.js";
import { blank, changed, form, keep, state } from "./state.js";
import { sheetMenu, tableView } from "./table.js";

const { first, examples, typed } = JSON.parse($("given").textContent);
const NOTHING = { sections: [] };
let account = NOTHING; // the server's, of the table and of the form that suits it
let reading = null; // the promise of the next one
let drawn = null; // what the questions were last built from

function showScreen(name) {
  $("start").hidden = name !== "start";
  $("work").hidden = $("other").hidden = name !== "work";
  $("back").hidden = name !== "start" || !state.command;
  $("trouble").hidden = true;
  $(name).querySelector("h1").focus();
}

function drawQuestions() {
  const { spare } = account;
  const sections = account.sections.filter((each) => !each.reading);
  const source = JSON.stringify([sections, spare]);
  if (drawn !== source) refill($("fields"), sections.map((each) => section(each, spare)));
  drawn = source;
}

function draw() {
  const { table, problem, sections } = account;
  const file = state.files.file;
  const saved = state.command === "show";
  $("name").textContent = file?.name ?? "Counts, typed in";
  document.title = `${$("name").textContent} · relfit`;
  $("summary").textContent = sentence(saved ? "a saved result" : file ? (table?.summary ?? "") : typed);
  $("kind").value = state.command;
  $("kinds").hidden = !file || saved;
  $("questions").hidden = !sections.some((each) => !each.reading);
  $("result").hidden = $("questions").hidden;
  clearProblems("read");
  refill($("sheets"), sheetMenu(table));
  const offered = sections.flatMap(({ fields }) => fields.map(({ name }) => name));
  refill($("table"), tableView(table, offered));
  refill($("reading"), sections.filter((each) => each.reading).map((each) => section(each, [])));
  drawQuestions();
  document.querySelectorAll("#table :is(.doubt, .remarks)").forEach(linkFlags);
  if (problem) showProblem("read", problem);
  markIfStale();
}

// One reading at a time. If the form changed meanwhile, its account is out of date and is not shown.
async function readUntilSettled() {
  $("data").ariaBusy = true;
  for (let asked, now; (now = JSON.stringify(form())) !== asked; ) {
    asked = now;
    account = await replyTo(await start("read", form()));
  }
  account = { ...NOTHING, problem: account.error, ...account };
  state.command = account.command ?? state.command;
  keep();
  draw();
}

function read() {
  reading ??= readUntilSettled().finally(() => ([reading, $("data").ariaBusy] = [null, false]));
  return reading;
}

async function open(file, command, values = {}) {
  dropAnswer();
  // The same table again is a correction, so what was chosen for it stays.
  const again = file?.identity && file.identity === state.files.file?.identity;
  if (again) Object.assign(state, { job: null, files: { ...state.files, file } });
  else Object.assign(state, blank(), { command, values: { ...values }, files: file ? { file } : {} });
  [account, drawn] = [NOTHING, null];
  keep();
  showScreen("work");
  draw();
  await read();
  if (state.command === "show") await run();
}

function openFile(file) {
  return open({ identity: file.name, ...file }, /\.json$/i.test(file.name) ? "show" : "check");
}

async function openCells() {
  if (!$("cells").reportValidity()) return;
  const file = await upload(new File([state.cells], "pasted.txt"));
  await openFile({ ...file, pasted: true, identity: state.cells.split("\n")[0] });
}

const openExample = (name) => open({ key: name, name }, examples[name].command, examples[name].values);

for (const button of document.querySelectorAll("[data-example]")) {
  button.onclick = () => openExample(button.dataset.example);
}
$("choose").onclick = () => $("chosen").click();
$("chosen").onchange = async ({ target }) => {
  const [file] = target.files;
  target.value = ""; // so that the same file, once corrected, can be chosen again
  await openFile(await upload(file));
};
$("type").onclick = () => (state.command && !state.files.file ? showScreen("work") : open(null, "counts"));
$("cells").value = state.cells;
$("cells").oninput = () => {
  state.cells = $("cells").value;
  if (state.files.file) state.files.file.pasted = false; // these are no longer the cells that were read
  keep();
};
$("paste").onclick = openCells;
$("other").onclick = () => showScreen("start");
$("back").onclick = () => showScreen("work");
$("kind").onchange = ({ target }) => {
  Object.assign(state, { command: target.value, roles: {} });
  changed(true);
};
$("questions").onsubmit = async (event) => {
  event.preventDefault();
  await reading;
  await run();
};

document.addEventListener("invalid", ({ target }) => unfold(target), true); // or the browser could not point at it
document.addEventListener("edited", markIfStale);
document.addEventListener("reread", () => {
  clearProblems("run");
  read();
});
document.addEventListener("redraw", () => {
  drawn = null;
  draw();
});
document.addEventListener("paste", ({ target, clipboardData }) => {
  if ($("start").hidden || target === $("cells") || state.cells) return;
  $("cells").value = state.cells = clipboardData.getData("text");
  openCells();
});
for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, async (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", name === "dragover");
    if (name !== "drop") return;
    const input = event.target.closest?.(".field")?.querySelector("[type=file]"); // a second table's
    Object.assign(input ?? $("chosen"), { files: event.dataTransfer.files }).dispatchEvent(new Event("change"));
  });
}
// Such as a file over the limit, or a server that has stopped.
addEventListener("unhandledrejection", ({ reason }) => {
  Object.assign($("trouble"), { hidden: false, textContent: reason.message });
});

if (state.command) {
  showScreen("work");
  draw();
  read().then(() => state.job && showAnswer());
} else if (!first) showScreen("start");
else if (Object.hasOwn(examples, first.key)) openExample(first.key);
else openFile(first);
