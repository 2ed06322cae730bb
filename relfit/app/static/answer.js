// Running the analysis, and what follows from it: progress, the answer and its downloads.

import { $, el, sentence } from "./dom.js";
import { clearProblems, linkFlags, showProblem } from "./problems.js";
import { cancel, replyTo, start } from "./server.js";
import { form, keep, state } from "./state.js";

let awaited = null; // the job whose progress is shown
let own = null; // the last run started here; a duplicated tab may be awaiting that of another

export function markIfStale() {
  const stale = !$("answered").hidden && state.asked !== JSON.stringify(form());
  $("stale").hidden = !stale;
  $("answered").classList.toggle("stale", stale);
}

function showRunning(job) {
  awaited = job;
  if (!job && document.activeElement === $("cancel")) $("run").focus();
  $("running").hidden = !job;
  $("waiting").hidden = Boolean(job) || !$("answered").hidden;
}

// The reply; or nothing, if the job was cancelled, failed or was overtaken by another.
async function watch(job) {
  const begun = Date.now();
  const show = ({ progress, answer = "" } = {}) => {
    if (awaited !== job) return;
    const { doing = "starting", done, total } = progress ?? {};
    const said = sentence(total ? `${doing}: ${done} of ${total}` : doing);
    if ($("doing").textContent !== said) $("doing").textContent = said;
    $("early").textContent = answer;
    $("clock").textContent = `${Math.floor((Date.now() - begun) / 1000)} s`;
    if (total) $("progress").value = done / total;
    else $("progress").removeAttribute("value");
  };
  showRunning(job);
  show();
  const reply = await replyTo(job, show).catch((error) => ({ error: error.message }));
  if (awaited !== job) return null;
  showRunning(null);
  if (reply.error) showProblem("run", reply.error, reply.doubts);
  return reply.error || reply.cancelled ? null : reply;
}

export function dropAnswer() {
  if (awaited && awaited === own) cancel(awaited);
  clearProblems("run");
  $("answered").hidden = $("stale").hidden = true;
  showRunning(null);
}

export async function showAnswer() {
  const reply = await watch(state.job);
  if (!reply) return;
  $("page").innerHTML = reply.html; // from the report's own templates, which escape users' text
  $("page").querySelectorAll("#answer, li").forEach(linkFlags);
  for (const name of ["title", "command", "python"]) $(name).textContent = reply[name];
  $("pasted").hidden = !(state.files.file?.pasted && state.cells);
  $("answered").hidden = false;
  $("waiting").hidden = true;
  markIfStale();
  return reply;
}

export async function run() {
  dropAnswer();
  const asked = form();
  const job = await start("run", asked);
  dropAnswer(); // of a second press meanwhile
  own = job;
  Object.assign(state, { job, asked: JSON.stringify(asked) });
  keep();
  const answered = showAnswer();
  $("running").scrollIntoView({ block: "nearest" });
  if (!(await answered) || state.asked !== JSON.stringify(form())) return; // the user is typing
  $("result").focus({ preventScroll: true });
  $("result").scrollIntoView({ block: "start" });
}

$("cancel").onclick = () => cancel(awaited);
$("pasted").querySelector("a").onclick = ({ target }) => (target.href = URL.createObjectURL(new Blob([state.cells])));

for (const button of document.querySelectorAll("[data-output]")) {
  button.onclick = async () => {
    const job = await start(`jobs/${state.job}/write/${button.dataset.output}`);
    const reply = await (awaited ? replyTo(job) : watch(job)); // another download may have the bar
    if (reply && !reply.error) el("a", { href: `jobs/${job}/file`, download: "" }).click();
  };
}

for (const button of document.querySelectorAll("[data-copy]")) {
  button.onclick = async () => {
    await navigator.clipboard.writeText($(button.dataset.copy).textContent);
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy"), 1500);
  };
}
