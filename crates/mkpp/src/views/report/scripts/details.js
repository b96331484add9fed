// One action, in full.

function nameOf(action) {
  const button = element("button", { className: "name", type: "button" }, action.target);
  button.addEventListener("click", (event) => {
    event.stopPropagation();
    showDetails(action);
  });
  return button;
}

function outputOf(action) {
  if (action.output) return element("pre", { id: "output" }, action.output);
  let absence = "It printed nothing.";
  if (action.calls_make) absence = "See the actions of its sub-make.";
  else if (!action.captured) absence = "It did not pass through mkpp.";
  return element("p", { className: "caption" }, absence);
}

function showDetails(action) {
  const { cache, caller, held_back: heldBack } = action;
  const facts = [
    ["Result", [action.result, ...action.failures].join("; ")],
    ["Reason to run", action.reason],
    ["Time", `${duration(action.time)}, starting at ${duration(action.from)}`],
    ["Critical path", action.critical && "yes"],
    ["Peak memory", action.peak === 0 ? "too little to measure" : action.peak && size(action.peak)],
    ["Waited for memory", heldBack !== null && duration(heldBack)],
    ["Cache", cache && (cache.because ? `${cache.result}, because ${cache.because}` : cache.result)],
    ["Rule", action.rule],
    ["Directory", action.directory !== "." && action.directory],
    ["Called by", caller !== null && nameOf(actions[caller])],
  ];
  const rows = facts
    .filter(([, value]) => value)
    .flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
  const block = (title, id, text) => (text ? [element("h3", {}, title), element("pre", { id }, text)] : []);
  const dialog = byId("details");
  byId("details-title").textContent = action.target;
  dialog.lastElementChild.replaceChildren(
    element("dl", {}, ...rows),
    ...block("Change of the command", "change", action.command_diff),
    ...block("Command", "command", action.commands),
    element("h3", {}, "Output"),
    outputOf(action),
  );
  if (dialog.open) dialog.querySelector("button").focus();
  else dialog.showModal();
}
