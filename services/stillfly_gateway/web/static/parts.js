// Pieces that several pages show.

import { url } from "./api.js";

export const isFinished = (run) => !["queued", "running"].includes(run.status);
export const runName = (run) => run.title ?? run.kind;
export const link = (href, text) => element("a", { href }, text);
export const runLink = (id, text = id) => link(url`#/runs/${id}`, text);
export const quiet = (text) => element("span", { class: "quiet" }, text);
export const status = (name) => element("span", { class: `status ${name}` }, name);
// Of a run or a tick. Nobody cancelled a run that met its stop time.
export function outcome(run) {
  const name = run.stopped ? "stopped" : run.status;
  const flaw = run.damage ? "damaged" : run.incomplete && "incomplete";
  return flaw ? element("span", { class: `status ${flaw}` }, `${name}, ${flaw}`) : status(name);
}
// What a run's status leaves unsaid. An unfinished run has an error while it waits for the broker.
export const remark = (run) => [run.incomplete, run.imported && "Imported.",
  !isFinished(run) && run.error && `Waiting: ${run.error.message}.`].filter(Boolean).join(" ");

// In the browser's time zone, unless one is named.
export function time(moment, timeZone) {
  if (!moment) return "–";
  const text = new Date(moment).toLocaleString([], { dateStyle: "medium", timeStyle: "short", timeZone });
  return element("time", { datetime: moment, title: moment }, text);
}

export function duration({ started, finished }) {
  if (!started) return "–";
  const seconds = Math.max(0, (finished ? new Date(finished) : Date.now()) - new Date(started)) / 1000;
  if (seconds < 120) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function progress(run) {
  if (run.status !== "running") return [];
  const { done, total } = run.progress ?? {};
  const bar = element("progress", { "aria-label": "Progress", ...(total && { value: done, max: total }) });
  return [bar, total ? `${done} of ${total} tasks` : ""];
}

// A table whose `show(items)` changes only the cells that differ, so that a refresh keeps the
// keyboard's place and ticked boxes. `columns` holds [heading, cell of an item, class].
export function liveTable(label, columns, { key, empty }) {
  const body = element("tbody");
  const nothing = element("p", { class: "quiet", hidden: true }, empty);
  const headings = columns.map(([name, , kind]) => element("th", { scope: "col", class: kind }, name));
  const table = element("table", { class: "list", "aria-label": label, hidden: true },
    element("thead", {}, element("tr", {}, headings)), body);
  let rows = new Map();

  function show(items) {
    const old = rows;
    rows = new Map(items.map((item) => {
      const cells = columns.map(([, cell, kind]) => element("td", { class: kind }, cell(item)));
      const row = old.get(key(item));
      if (row) cells.forEach((cell, i) => replaceIfChanged(row.cells[i], cell));
      return [key(item), row ?? element("tr", {}, cells)];
    }));
    for (const [name, row] of old) if (!rows.has(name)) row.remove();
    [...rows.values()].forEach((row, i) => {
      if (body.rows[i] !== row) body.insertBefore(row, body.rows[i] ?? null);
    });
    table.hidden = !items.length;
    nothing.hidden = !table.hidden;
  }

  return { node: element("div", { class: "scroll" }, table, nothing), show };
}

export function fixedTable(label, columns, items, empty) {
  const table = liveTable(label, columns, { key: (item) => item, empty });
  table.show(items);
  return [element("h2", {}, label), table.node];
}

function replaceIfChanged(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  const controls = (cell) => [...cell.querySelectorAll("a, button, input")];
  const focused = controls(old).indexOf(document.activeElement);
  old.replaceWith(fresh);
  controls(fresh)[focused]?.focus();
}
