// The list of runs, newest first.

import { url } from "./api.js";
import {
  duration, isFinished, link, liveTable, outcome, progress, quiet, remark, runLink, runName, time,
} from "./parts.js";

const STATUSES = ["queued", "running", "done", "failed", "cancelled"];

export function runsPage(page, query) {
  const tick = (run) => element("input", {
    type: "checkbox", value: run.id, disabled: !isFinished(run), "aria-label": `Compare ${run.id}`,
  });
  const table = liveTable("Runs", [
    ["Compare", tick, "narrow"],
    ["Study", (run) => runLink(run.id, runName(run))],
    ["Kind", (run) => run.kind],
    ["Status", (run) => [outcome(run), " ", ...progress(run)], "unbroken"],
    ["Note", (run) => quiet(remark(run))],
    ["Submitted", (run) => time(run.created)],
    ["Took", duration, "number"],
    ["Schedule", ({ schedule }) => schedule && link(url`#/schedules/${schedule}`, schedule)],
  ], { key: (run) => run.id, empty: ["No runs here. ", link("#/new", "Start one from an example.")] });

  const address = () => `#/runs?${query}`;
  const filter = element("select", {
    onchange() {
      query = new URLSearchParams(filter.value && { status: filter.value });
      history.replaceState(null, "", address());
      page.attempt(refresh);
    },
  }, element("option", { value: "" }, "any"),
  STATUSES.map((name) => element("option", { selected: name === query.get("status") }, name)));
  const lost = element("ul", { class: "notice bad", "aria-label": "Damage", hidden: true });
  const older = element("a", { hidden: true }, "Older runs");

  function compare() {
    const ids = [...table.node.querySelectorAll(":checked")].map((box) => box.value);
    if (ids.length !== 2) throw new Error("Tick two finished runs to compare them.");
    location.hash = url`#/compare?before=${ids[1]}&after=${ids[0]}`;
  }

  async function refresh() {
    const asked = query;
    const { runs, next, damage } = await page.get(`runs?${asked}`);
    if (asked !== query) return;
    table.show(runs);
    lost.replaceChildren(...damage.map(({ message }) => element("li", {}, message)));
    lost.hidden = !damage.length;
    older.hidden = !next;
    older.href = `#/runs?${new URLSearchParams({ ...Object.fromEntries(query), before: next })}`;
  }

  page.heading("Runs");
  page.add(
    element("p", { class: "bar" },
      element("label", {}, "Status", filter), page.button("Compare the two ticked", compare)),
    lost, table.node, element("p", {}, older));
  page.repeat(refresh);
}
