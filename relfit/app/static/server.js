// Requests to the server. Addresses are relative, so each carries the token in this page's own.

async function ask(path, options) {
  const response = await fetch(path, options).catch(() => {
    throw new Error("relfit does not answer. If it was stopped, start it again with: relfit app");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export const upload = (file) => ask(`files?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file });

export const start = async (path, form) => (await ask(path, { method: "POST", body: JSON.stringify(form) })).job;

export const cancel = (job) => start(`jobs/${job}/cancel`);

export async function replyTo(job, showProgress = () => {}) {
  for (;;) {
    const { reply, ...news } = await ask(`jobs/${job}`); // the server waits a moment, so this does not spin
    if (reply) return reply;
    showProgress(news);
  }
}
