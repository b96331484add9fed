// The build's data, what follows from it, and its wording. The scripts here are joined into one.

const build = JSON.parse(document.getElementById("data").textContent);
const actions = build.actions;
const length = Math.max(build.length, 1);

const RESULTS = {
  built: "ran",
  cached: "from the cache",
  remote: "ran on a server",
  linked: "from a repository",
  touched: "touched",
  not_run: "not run",
  failed: "failed",
};

for (const action of actions) {
  action.result = RESULTS[action.outcome] ?? "unfinished";
  action.failed = action.outcome === "failed" || action.to === null;
  // An action whose make was killed is last known to run when that make's caller ends.
  action.to = Math.max(action.from, action.to ?? actions[action.caller]?.to ?? length);
  action.time = action.to - action.from;
}

/** An action that waits for a sub-make holds no job slot. */
const jobs = actions.filter((action) => !action.calls_make);
const callers = actions.filter((action) => action.calls_make);

/** Puts each action into the first lane that is free at its start. */
function inLanes(some) {
  const lanes = [];
  for (const action of some.toSorted((a, b) => a.from - b.from)) {
    const free = lanes.find((lane) => lane.at(-1).to <= action.from);
    if (free) free.push(action);
    else lanes.push([action]);
  }
  return lanes;
}

/** The sum of `amount` over the running jobs, as [moment, sum] for each change. */
function overTime(amount) {
  const changes = jobs.flatMap((job) => [[job.from, amount(job)], [job.to, -amount(job)]]);
  changes.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  let level = 0;
  return changes.map(([moment, change]) => [moment, (level += change)]);
}

const total = (some, amount) => some.reduce((sum, one) => sum + amount(one), 0);
const highest = (some, amount) => some.reduce((most, one) => Math.max(most, amount(one)), 0);

const jobCurve = overTime(() => 1);
const memoryCurve = overTime((job) => job.peak ?? 0);
const topOf = (curve) => highest(curve, ([, level]) => level);

function duration(millis) {
  if (millis < 999.5) return `${millis.toFixed(millis < 9.95 && millis % 1 ? 1 : 0)} ms`;
  if (millis < 59950) return `${(millis / 1000).toFixed(millis < 9995 ? 2 : 1)} s`;
  const seconds = Math.round(millis / 1000);
  return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

function size(bytes) {
  if (bytes >= 2 ** 30) return `${(bytes / 2 ** 30).toFixed(1)} GiB`;
  return `${(bytes / 2 ** 20).toFixed(bytes < 10 * 2 ** 20 ? 1 : 0)} MiB`;
}

const count = (number) => number.toLocaleString("en");
const byId = (id) => document.getElementById(id);

/** Strings among the children become text, never markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
