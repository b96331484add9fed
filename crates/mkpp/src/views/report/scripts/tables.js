// The tables of actions and of headers. Only the first rows are in the document, so they stay quick.

const names = new Intl.Collator("en", { numeric: true });
const compare = (a, b) => (typeof a === "string" ? names.compare(a, b) : a - b);

/**
 * Shows `rows` in `section`, and gives a function that sets which of them are wanted.
 * A column has a `title`, a `key` to sort by and a `cell`; those that are `numeric` sort downwards first.
 */
function table(section, { columns, rows, sortedBy, firstRows, onClick }) {
  const body = element("tbody");
  const more = section.querySelector(".caption button");
  const state = { column: columns[sortedBy], descending: true, shown: firstRows, wanted: rows };

  const heads = columns.map((column) => {
    const button = element("button", { type: "button" }, column.title);
    button.addEventListener("click", () => {
      state.descending = column === state.column ? !state.descending : Boolean(column.numeric);
      state.column = column;
      show();
    });
    return element("th", { scope: "col", className: column.numeric ? "number" : "" }, button);
  });

  function show() {
    const { column, descending, shown, wanted } = state;
    const sorted = wanted.toSorted((a, b) => (descending ? -1 : 1) * compare(column.key(a), column.key(b)));
    const lines = new DocumentFragment();
    for (const row of sorted.slice(0, shown)) {
      lines.append(element("tr", { onclick: () => onClick?.(row) }, ...columns.map(({ cell }) => cell(row))));
    }
    body.replaceChildren(lines);
    heads.forEach((head) => head.removeAttribute("aria-sort"));
    heads[columns.indexOf(column)].setAttribute("aria-sort", descending ? "descending" : "ascending");
    section.querySelector("[role=status]").textContent = `${count(body.rows.length)} of ${count(wanted.length)}`;
    more.hidden = wanted.length <= shown;
  }

  more.addEventListener("click", () => {
    const firstNew = state.shown;
    state.shown *= 4;
    show();
    body.rows[firstNew].querySelector("button")?.focus();
  });
  section.querySelector("table").append(element("thead", {}, element("tr", {}, ...heads)), body);
  show();
  return (isWanted) => {
    Object.assign(state, { wanted: rows.filter(isWanted), shown: firstRows });
    show();
  };
}

function textColumn(title, key, style = () => "") {
  return { title, key, cell: (row) => element("td", { className: style(row) }, key(row)) };
}

/** With `rows`, each cell has a bar for its share of their highest. */
function numberColumn(title, key, wording, rows) {
  const most = rows ? highest(rows, key) : 0;
  const cell = (row) => {
    const made = element("td", { className: rows ? "number share" : "number" }, wording(key(row)));
    made.style.setProperty("--part", `${most && (100 * key(row)) / most}%`);
    return made;
  };
  return { title, key, cell, numeric: true };
}

function setUpActions() {
  const target = {
    title: "Target",
    key: (action) => action.target,
    cell: (action) => {
      const marks = action.critical ? { className: "critical", title: "On the critical path" } : {};
      return element("td", marks, nameOf(action));
    },
  };
  const result = (action) => (action.calls_make && !action.failed ? "sub-make" : action.result);
  const columns = [
    target,
    numberColumn("Start", (action) => action.from, duration),
    numberColumn("Time", (action) => action.time, duration, jobs),
    numberColumn("Peak memory", (action) => action.peak ?? 0, (bytes) => (bytes ? size(bytes) : "\u2013"), actions),
    textColumn("Result", result, (action) => (action.failed ? "bad" : "")),
    textColumn("Cache", (action) => action.cache?.result ?? "\u2013"),
    textColumn("Reason to run", (action) => action.reason, () => "prose"),
  ];
  const filter = table(byId("actions"), { columns, rows: actions, sortedBy: 2, firstRows: 25, onClick: showDetails });
  const [search, onlyCritical, withCallers] = ["search", "only-critical", "with-callers"].map(byId);
  withCallers.parentElement.hidden = callers.length === 0;
  const textOf = (action) =>
    (action.text ??= [action.target, result(action), action.cache?.result, action.reason, action.commands, action.output]
      .join("\n")
      .toLowerCase());
  const apply = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    filter(
      (action) =>
        (action.critical || !onlyCritical.checked) &&
        (!action.calls_make || withCallers.checked || onlyCritical.checked) &&
        words.every((word) => textOf(action).includes(word)),
    );
  };
  [search, onlyCritical, withCallers].forEach((control) => control.addEventListener("input", apply));
  apply();
  addEventListener("keydown", (event) => {
    if (event.key === "/" && event.target !== search && !byId("details").open) {
      event.preventDefault();
      search.focus();
    }
  });
}

function setUpHeaders() {
  const columns = [
    textColumn("Header", (cost) => cost.header),
    numberColumn("Compiles", (cost) => cost.compiles, count),
    numberColumn("Compile time", (cost) => cost.millis, duration, build.headers),
  ];
  table(byId("headers"), { columns, rows: build.headers, sortedBy: 2, firstRows: 10 });
}
