// The timeline, and the curves below it. They are canvases, since a build may have very many actions.

const GUTTER = 72;
const AXIS = 20;
const CURVE_HEIGHT = 64;
/** Lanes get thinner to stay within this height. */
const LANES_HEIGHT = 640;
const SHORTEST_VIEW = 1;

const callerLanes = inLanes(callers);
const lanes = [...callerLanes, ...inLanes(jobs)];
const laneHeight = Math.min(24, LANES_HEIGHT / Math.max(lanes.length, 1));
lanes.forEach((lane, index) => lane.forEach((action) => (action.lane = index)));

const view = { from: 0, span: length, selected: null };

const plotWidth = () => Math.max(byId("timeline").clientWidth - GUTTER, 1);
const momentAt = (x) => view.from + ((x - GUTTER) / plotWidth()) * view.span;

/** The moments of the grid, at a round distance from each other. */
function ticks() {
  const least = (view.span * 90) / plotWidth();
  const unit = least > 30000 ? 60000 : 1;
  const power = unit * 10 ** Math.floor(Math.log10(least / unit));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
  const first = Math.ceil(view.from / step);
  const number = Math.floor((view.from + view.span) / step) - first + 1;
  const [scale, name] = step >= 60000 ? [60000, "min"] : [1000, "s"];
  return Array.from({ length: number }, (_, index) => {
    const moment = (first + index) * step;
    return [moment, `${Number((moment / scale).toFixed(6))} ${name}`];
  });
}

/** Clears a canvas, and gives what is needed to draw on it. */
function surface(id, height) {
  const canvas = byId(id);
  canvas.style.height = `${height}px`;
  const width = canvas.clientWidth;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const style = getComputedStyle(canvas);
  const colours = {};
  const colour = (name) => (colours[name] ??= style.getPropertyValue(`--${name}`));
  const scale = plotWidth() / view.span;
  return {
    pen,
    width,
    colour,
    x: (moment) => Math.min(Math.max(GUTTER + (moment - view.from) * scale, GUTTER), width),
    box(name, ...rectangle) {
      pen.fillStyle = colour(name);
      pen.fillRect(...rectangle);
    },
    write(name, align, ...text) {
      pen.fillStyle = colour(name);
      pen.textAlign = align;
      pen.fillText(...text);
    },
  };
}

function kindOf(action) {
  if (action.calls_make) return "caller";
  if (action.failed) return "failed";
  if (action.critical) return "critical";
  return ["cached", "remote", "linked"].includes(action.outcome) ? "reused" : "built";
}

function drawBar({ pen, x, box, write, colour }, action) {
  const left = x(action.from);
  const whole = x(action.to) - left;
  const width = Math.max(whole > 3 ? whole - 1 : whole, action.critical || action.failed ? 2 : 0.5);
  const height = laneHeight > 4 ? laneHeight - 2 : laneHeight;
  const top = AXIS + action.lane * laneHeight;
  box(kindOf(action), left, top, width, height);
  // The line marks the path for those who cannot tell the colours apart.
  if (action.critical && height > 8) box(action.calls_make ? "critical" : "ink", left, top + height - 2, width, 2);
  if (height >= 12 && width > 24) {
    const names = [action.target, action.target.split("/").at(-1)];
    const name = names.find((one) => pen.measureText(one).width <= width - 6);
    if (name) write("on-bar", "left", name, left + 3, top + height / 2);
  }
  if (action === view.selected) {
    pen.strokeStyle = colour("ink");
    pen.lineWidth = 2;
    pen.strokeRect(left - 1, top - 1, width + 2, height + 2);
  }
}

function drawTimeline() {
  const height = lanes.length * laneHeight;
  const canvas = surface("timeline", AXIS + height);
  const { x, box, write, width } = canvas;
  box("panel", GUTTER, AXIS, width, height);
  for (const [moment, label] of ticks()) {
    box("line", x(moment), AXIS - 4, 1, height + 4);
    write("faint", x(moment) > width - 24 ? "right" : "center", label, x(moment), 7);
  }
  for (let lane = 0; lane < lanes.length; lane += Math.ceil(12 / laneHeight)) {
    const slot = lane - callerLanes.length + 1;
    write("faint", "right", slot > 0 ? `slot ${slot}` : "sub-make", GUTTER - 8, AXIS + (lane + 0.5) * laneHeight);
  }
  const visible = actions.filter((action) => action.to >= view.from && action.from <= view.from + view.span);
  // What stands out is drawn last, so that no neighbour covers it.
  const standsOut = (action) => action.critical || action.failed || action === view.selected;
  visible.filter((action) => !standsOut(action)).forEach((action) => drawBar(canvas, action));
  visible.filter(standsOut).forEach((action) => drawBar(canvas, action));
}

function drawCurve(id, curve, fill, wording, limit) {
  const { pen, x, box, write, colour, width } = surface(id, CURVE_HEIGHT);
  const most = topOf(curve);
  const showsLimit = limit && limit <= 2 * most;
  const top = Math.max(most, showsLimit ? limit : 0);
  const y = (level) => CURVE_HEIGHT - (level / (top || 1)) * (CURVE_HEIGHT - 7);
  byId(id).setAttribute("aria-label", `At most ${wording(most)} at once`);
  box("panel", GUTTER, 0, width, CURVE_HEIGHT);
  for (const [moment] of ticks()) box("line", x(moment), 0, 1, CURVE_HEIGHT);
  pen.beginPath();
  pen.moveTo(GUTTER, CURVE_HEIGHT);
  let before = 0;
  for (const [moment, level] of curve) {
    pen.lineTo(x(moment), y(before));
    pen.lineTo(x(moment), y(level));
    before = level;
  }
  pen.fillStyle = colour(fill);
  pen.fill();
  write("faint", "right", wording(top), GUTTER - 8, y(top || 1));
  write("faint", "right", "0", GUTTER - 8, CURVE_HEIGHT - 6);
  if (showsLimit) {
    box("bad", GUTTER, y(limit), width, 1);
    write("bad", "right", `budget ${wording(limit)}`, width - 4, y(limit) + 9);
  }
}

function drawCharts() {
  if (actions.length === 0) return;
  drawTimeline();
  drawCurve("jobs", jobCurve, "built", count);
  drawCurve("memory", memoryCurve, "memory", size, build.budget);
}

function moveTo(from) {
  view.from = Math.min(Math.max(from, 0), length - view.span);
  drawCharts();
}

/** The moment `around` stays where it is. */
function zoom(factor, around = view.selected?.from ?? view.from + view.span / 2) {
  const span = Math.min(Math.max(view.span / factor, SHORTEST_VIEW), length);
  const from = around - ((around - view.from) * span) / view.span;
  view.span = span;
  moveTo(from);
}

function describe(action) {
  const facts = action && [
    duration(action.time),
    action.peak && size(action.peak),
    action.result,
    action.critical && "on the critical path",
  ];
  byId("pointed").textContent = action ? `${action.target}: ${facts.filter(Boolean).join(", ")}` : "";
}

function select(action) {
  view.selected = action;
  describe(action);
  const isInView = action.to >= view.from && action.from <= view.from + view.span;
  moveTo(isInView ? view.from : action.from - view.span / 2);
}

const distance = (action, moment) => Math.max(action.from - moment, moment - action.to, 0);
const nearest = (lane, moment) => lane?.reduce((a, b) => (distance(b, moment) < distance(a, moment) ? b : a));

function actionAt({ offsetX, offsetY }) {
  const moment = momentAt(offsetX);
  const action = nearest(lanes[Math.floor((offsetY - AXIS) / laneHeight)], moment);
  return action && distance(action, moment) <= momentAt(offsetX + 3) - moment ? action : null;
}

function onTimelineKey(event) {
  const current = view.selected ?? lanes[0][0];
  const lane = lanes[current.lane];
  const middle = current.from + current.time / 2;
  const go = (action) => select((view.selected && action) ?? current);
  const respond = {
    ArrowLeft: () => go(lane[lane.indexOf(current) - 1]),
    ArrowRight: () => go(lane[lane.indexOf(current) + 1]),
    ArrowUp: () => go(nearest(lanes[current.lane - 1], middle)),
    ArrowDown: () => go(nearest(lanes[current.lane + 1], middle)),
    Home: () => select(lane[0]),
    End: () => select(lane.at(-1)),
    Enter: () => showDetails(current),
    "+": () => zoom(2),
    "=": () => zoom(2),
    "-": () => zoom(0.5),
    0: () => zoom(0),
  }[event.key];
  if (respond && !(event.ctrlKey || event.metaKey || event.altKey)) {
    event.preventDefault();
    respond();
  }
}

function setUpCharts() {
  const timeline = byId("timeline");
  let drag = null;
  timeline.addEventListener("keydown", onTimelineKey);
  timeline.addEventListener("pointerdown", (event) => {
    drag = { x: event.clientX, from: view.from, hasMoved: false };
  });
  timeline.addEventListener("pointermove", (event) => {
    if (!drag || event.buttons === 0) return describe(actionAt(event) ?? view.selected);
    drag.hasMoved ||= Math.abs(event.clientX - drag.x) > 3;
    return moveTo(drag.from - ((event.clientX - drag.x) / plotWidth()) * view.span);
  });
  timeline.addEventListener("click", (event) => {
    const action = !drag?.hasMoved && actionAt(event);
    drag = null;
    if (action) {
      select(action);
      showDetails(action);
    }
  });
  timeline.addEventListener("wheel", (event) => {
    if (event.ctrlKey) {
      event.preventDefault();
      zoom(2 ** (-event.deltaY / 200), momentAt(event.offsetX));
    }
  });
  byId("zoom-in").addEventListener("click", () => zoom(2));
  byId("zoom-out").addEventListener("click", () => zoom(0.5));
  byId("zoom-all").addEventListener("click", () => zoom(0));
  addEventListener("resize", drawCharts);
}
