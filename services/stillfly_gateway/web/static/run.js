// One run: its progress while it lasts, then its report.

import { download, events, post, request, url } from "./api.js";
import { duration, isFinished, link, outcome, progress, quiet, remark, runName, time } from "./parts.js";

let plotly;

// Plotly is large, so it is fetched only when a report has plots.
function loadPlotly() {
  return plotly ??= new Promise((resolve, reject) => {
    const onerror = () => {
      plotly = undefined;
      reject(new Error("The plotting script could not be loaded."));
    };
    document.head.append(element("script", { src: "ui/plotly.min.js", onload: resolve, onerror }));
  });
}

export async function runPage(page, id) {
  const path = url`runs/${id}`;
  let run = await page.get(`${path}/status`);
  const state = element("p", { class: "bar", role: "status" });
  const cancel = page.button("Cancel", () => post(`${path}/cancel`));
  const again = page.button("Run again", async () => {
    location.hash = url`#/runs/${(await post(`${path}/retry`)).id}`;
  });
  const remove = page.button("Delete", async () => {
    if (!confirm("Delete this run and its result?")) return;
    await request(path, { method: "DELETE" });
    location.hash = "#/runs";
  });
  const rows = page.button("Download the rows so far", async () => {
    const [table] = Object.keys(await page.get(`${path}/tables`));
    if (!table) throw new Error("This run has no finished rows yet.");
    await download(path + url`/tables/${table}.csv`, `${id}-${table}-partial.csv`);
  });
  const actions = element("p", { class: "bar" },
    cancel, rows, again, remove, link(url`#/new?run=${id}`, "Edit as a new run"));

  function show() {
    state.replaceChildren(outcome(run), ...progress(run),
      quiet(["submitted ", time(run.created), isFinished(run) && run.started && `, took ${duration(run)}`,
        !isFinished(run) && run.stop_at && [", stops at ", time(run.stop_at)]].flat()), quiet(remark(run)));
    cancel.hidden = isFinished(run);
    rows.hidden = isFinished(run) || run.kind !== "sweep";
    again.hidden = !isFinished(run);
  }

  const name = page.heading(runName(run));
  page.add(element("div", { class: "run" }, name, state, element("code", { class: "quiet last" }, id)),
    actions);
  show();
  await page.repeat(async () => {
    if (isFinished(run)) return true;
    for await (run of events(`${path}/events`, page.signal)) show();
    return isFinished(run);
  });
  if (page.signal.aborted) return;

  const [tables] = await Promise.all([page.get(`${path}/tables`), showReport(page, path)]);
  const names = new Set([...(run.status === "done" ? ["metrics"] : []), ...Object.keys(tables)]);
  const files = [
    ["report.html", "/report"],
    ["result.json", ""],
    ...[...names].map((name) => [`${name}${run.status === "done" ? "" : "-partial"}.csv`, url`/tables/${name}.csv`]),
  ];
  const file = element("select", { "aria-label": "File" },
    files.map(([name, part]) => element("option", { value: part }, name)));
  actions.append(element("span", { class: "last" }, file, " ", page.button("Download",
    () => download(path + file.value, `${id}-${file.selectedOptions[0].text}`))));
}

// The server has escaped the report's text, and this page's policy runs no inline script.
async function showReport(page, path) {
  const response = await request(`${path}/report?linked=true`, { signal: page.signal });
  const report = new DOMParser().parseFromString(await response.text(), "text/html");
  if (report.querySelector(".plot")) await loadPlotly();
  if (page.signal.aborted) return;
  report.querySelector(".about").remove();
  const root = element("article", {},
    [...report.querySelector("main").children], report.getElementById("content"));
  page.add(root);
  page.signal.addEventListener("abort", fillReport(root));
}
