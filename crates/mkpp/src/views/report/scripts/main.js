// The head of the page, and the start of its parts.

const MOST_FAILURES = 100;

function showSummary() {
  const project = build.directory.split("/").findLast(Boolean) ?? "/";
  const subject = build.goals.length > 0 ? `${project}: ${build.goals.join(" ")}` : project;
  const verdict = build.succeeded ? "succeeded" : "failed";
  document.title = `${subject} ${verdict}`;
  byId("subject").textContent = subject;
  Object.assign(byId("verdict"), { textContent: verdict, className: build.succeeded ? "" : "bad" });
  byId("origin").textContent = `Built by mkpp ${build.version} on ${build.began.replace("T", " at ").replace("Z", " UTC")}`;

  const busy = total(jobs, (job) => job.time);
  const those = (test) => count(jobs.filter(test).length);
  const limit = build.slots ? ` of ${count(build.slots)}` : "";
  const figures = [
    ["Time", duration(build.length)],
    ["Critical path", duration(build.critical_time)],
    ["Time of all actions", duration(busy)],
    ["Jobs, on average", jobs.length > 0 && (busy / length).toFixed(1) + limit],
    ["Memory, at most", size(topOf(memoryCurve))],
    ["Actions", count(jobs.length)],
    ["Up to date", count(build.up_to_date)],
    ["Cache hits", jobs.some((job) => job.cache) && those((job) => job.outcome === "cached")],
    ["Waited for memory", jobs.some((job) => job.held_back !== null) && those((job) => job.held_back !== null)],
  ];
  for (const [name, value] of figures.filter(([, shown]) => shown)) {
    byId("figures").append(element("div", {}, element("dt", {}, name), element("dd", {}, value)));
  }
}

function showFailures() {
  // The failure of a sub-make only follows from those of its actions.
  const failed = [...jobs, ...callers].filter((action) => action.failed).slice(0, MOST_FAILURES);
  const why = (action) => action.failures.join("; ") || "it was stopped";
  const items = [
    ...build.problems.slice(0, MOST_FAILURES).map((problem) => element("li", {}, problem)),
    ...failed.map((action) => element("li", {}, nameOf(action), `: ${why(action)}`)),
  ];
  byId("failures").hidden = items.length === 0;
  byId("failures").querySelector("ul").append(...items);
}

function setUpTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const darken = (isDark) => {
    document.documentElement.classList.toggle("dark", isDark);
    drawCharts();
  };
  system.addEventListener("change", () => darken(system.matches));
  byId("theme").addEventListener("click", () => darken(!document.documentElement.classList.contains("dark")));
  darken(system.matches);
}

byId("time").hidden = byId("actions").hidden = actions.length === 0;
byId("headers").hidden = build.headers.length === 0;
showSummary();
showFailures();
setUpActions();
setUpHeaders();
setUpCharts();
setUpTheme();
