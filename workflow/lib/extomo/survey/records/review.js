// The script of review.html. Times are in ms from the shot, and a trace's place is its index.
const $ = (selector) => document.querySelector(selector);
const canvas = $("canvas"), pen = canvas.getContext("2d"), list = $("#gathers");
const LEFT = 56, TOP = 38; // the margins for the axes, in pixels
const order = survey.gathers.toSorted((a, b) => !a.doubt - !b.doubt);
const undoable = [];
let gather, view, gain = 1.5, isStored = true;

// Edits are kept by a record's name and the digest of its samples, and count from its first sample.
// So they outlive a new page and a new time zero. null stands for a deleted pick.
const storageKey = (of) => `extomo ${of.digest} ${of.name.split("/").pop()}`;

function restore(of) {
  try {
    of.edits = JSON.parse(localStorage.getItem(storageKey(of))) ?? {};
  } catch {
    of.edits = {};
  }
}

function store(edits) {
  gather.edits = edits;
  try {
    localStorage.setItem(storageKey(gather), JSON.stringify(edits));
  } catch {
    isStored = false;
  }
}

const inTable = (trace) => (trace.left_out ? null : trace.time_ms);

function timeOf(trace, of = gather) {
  const edit = of.edits[trace.channel];
  if (edit === undefined) return inTable(trace);
  const time = +(edit + of.firstSample).toFixed(3);
  return edit !== null && time > 0 ? time : null;
}

function edit(traces, newTime) {
  const edits = { ...gather.edits };
  for (const trace of traces) {
    const time = newTime(trace);
    edits[trace.channel] = time === null ? null : time - gather.firstSample;
  }
  undoable.push([gather, gather.edits]);
  store(edits);
}

const picked = () => gather.traces.filter((trace) => timeOf(trace) !== null);
const shift = (by) => edit(picked(), (trace) => timeOf(trace) + by);

function dropOrUse() {
  if (picked().length) edit(picked(), () => null);
  else edit(gather.traces.filter((trace) => trace.offset > 0), (trace) => trace.time_ms);
}

function undo() {
  if (!undoable.length) return;
  const [edited, edits] = undoable.pop();
  if (edited !== gather) show(order.indexOf(edited));
  store(edits);
}

function save() {
  const rows = survey.gathers.flatMap((of) =>
    of.traces
      .filter((trace) => timeOf(trace, of) !== null)
      .map((trace) => [trace.row, timeOf(trace, of), trace.error_ms].join()));
  const table = new Blob([[survey.header, ...rows, ""].join("\n")], { type: "text/csv" });
  const link = { href: URL.createObjectURL(table), download: "picks.csv" };
  Object.assign(document.createElement("a"), link).click();
}

function show(index) {
  list.selectedIndex = Math.max(0, Math.min(index, order.length - 1));
  gather = order[list.selectedIndex];
  gather.samples ??= Float32Array.from(atob(gather.waves), (byte) =>
    Math.sinh(((byte.charCodeAt(0) << 24) >> 24) / survey.steps) / survey.boost);
  gather.length = gather.samples.length / gather.traces.length;
  const end = gather.start + gather.length * gather.interval;
  gather.whole = { place: [-1, gather.traces.length], time: [gather.start, end] };
  view = { ...gather.whole };
  $("#name").textContent = gather.name;
  $("#doubt").textContent = gather.doubt;
}

function zoom(axis, factor, about) {
  const [least, most] = gather.whole[axis];
  const [low, high] = view[axis].map((end) => about + (end - about) * factor);
  if (high - low > (most - least) / 100) view[axis] = [Math.max(low, least), Math.min(high, most)];
}

function middlePick() {
  const times = picked().map((trace) => timeOf(trace)).sort((a, b) => a - b);
  return times[times.length >> 1] ?? (view.time[0] + view.time[1]) / 2;
}

const rescale = (value, [a, b], [c, d]) => c + ((value - a) / (b - a)) * (d - c);
const xOf = (place) => rescale(place, view.place, [LEFT, canvas.clientWidth]);
const yOf = (time) => rescale(time, view.time, [TOP, canvas.clientHeight]);

function pointedAt(event) {
  const place = rescale(event.offsetX, [LEFT, canvas.clientWidth], view.place);
  const time = rescale(event.offsetY, [TOP, canvas.clientHeight], view.time);
  const isInside = event.offsetX > LEFT && event.offsetY > TOP;
  return { place, time, trace: isInside ? gather.traces[Math.round(place)] : undefined };
}

function drawAxes(width) {
  const rough = (view.time[1] - view.time[0]) / 12, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((each) => each * decade >= rough);
  Object.assign(pen, { font: "12px system-ui", textAlign: "right", textBaseline: "middle" });
  for (let tick = Math.ceil(view.time[0] / step); tick * step < view.time[1]; tick++) {
    pen.fillStyle = tick ? "#e8e8e8" : "#999";
    pen.fillRect(LEFT, yOf(tick * step), canvas.clientWidth, 1);
    pen.fillStyle = "#333";
    pen.fillText(`${+(tick * step).toFixed(3)} ms`, LEFT - 4, yOf(tick * step));
  }
  ["Channel", "Offset, m"].forEach((label, row) => pen.fillText(label, LEFT - 2, 8 + 16 * row));
  pen.textAlign = "center";
  gather.traces.forEach((trace, place) => {
    if (place % Math.ceil(36 / width) || xOf(place) < LEFT + 16) return;
    pen.fillText(trace.channel, xOf(place), 8);
    pen.fillText(+trace.offset.toFixed(1), xOf(place), 24);
  });
}

function drawWiggle(trace, place, width) {
  const x = xOf(place), line = new Path2D(), lobes = new Path2D();
  lobes.moveTo(x, yOf(gather.start));
  for (let sample = 0; sample < gather.length; sample++) {
    const swing = gain * gather.samples[place * gather.length + sample];
    const dx = width * Math.max(-0.9, Math.min(swing, 0.9));
    const y = yOf(gather.start + sample * gather.interval);
    line.lineTo(x + dx, y);
    lobes.lineTo(x + Math.max(dx, 0), y);
  }
  lobes.lineTo(x, yOf(gather.whole.time[1]));
  const isPale = timeOf(trace) === null;
  pen.strokeStyle = isPale ? "#aaa" : "#222";
  pen.fillStyle = isPale ? "#0001" : "#0004";
  pen.fill(lobes);
  pen.stroke(line);
}

function drawPick(trace, place, width) {
  const x = xOf(place), used = timeOf(trace), time = used ?? trace.time_ms;
  const isEdited = trace.is_edited || used !== inTable(trace), half = Math.min(width / 2.5, 12);
  if (time !== null) {
    const [top, bottom] = [-1.645, 1.645].map((z) => yOf(time + z * trace.error_ms));
    pen.fillStyle = used === null ? "#e08a00" : isEdited ? "#0057d9" : "#d7191c";
    pen.fillRect(x - half, yOf(time) - 1, 2 * half, 2);
    if (used !== null) pen.fillRect(x - 1, top, 2, bottom - top);
  }
  if (trace.modelled_ms == null) return;
  Object.assign(pen, { strokeStyle: "#008837", lineWidth: 2 });
  pen.beginPath();
  pen.arc(x, yOf(trace.modelled_ms), 4, 0, 2 * Math.PI);
  pen.stroke();
}

function draw() {
  const changed = (of) => of.traces.filter((trace) => timeOf(trace, of) !== inTable(trace));
  const count = survey.gathers.flatMap(changed).length;
  const risk = isStored ? "" : ". This browser cannot keep them, so save before you leave";
  $("#edits").textContent = count ? `Edits since this page was made: ${count}${risk}` : "";
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const width = xOf(1) - xOf(0);
  drawAxes(width);
  pen.rect(LEFT, TOP, canvas.clientWidth, canvas.clientHeight);
  pen.clip();
  pen.lineWidth = 0.8;
  for (const paint of [drawWiggle, drawPick]) gather.traces.forEach((t, i) => paint(t, i, width));
}

const actions = {
  ArrowLeft: () => show(list.selectedIndex - 1),
  ArrowRight: () => show(list.selectedIndex + 1),
  ArrowUp: (event) => (event.shiftKey ? shift(-0.1) : show(list.selectedIndex - 1)),
  ArrowDown: (event) => (event.shiftKey ? shift(0.1) : show(list.selectedIndex + 1)),
  "+": () => (gain *= 1.5),
  "=": () => (gain *= 1.5),
  "-": () => (gain /= 1.5),
  i: () => zoom("time", 0.7, middlePick()),
  o: () => (view = { ...gather.whole }),
  x: dropOrUse,
  z: undo,
  s: save,
};

function on(target, type, act) {
  target.addEventListener(type, (event) => (act(event), draw()), { passive: false });
}

on(window, "keydown", (event) => {
  const key = event.key.length > 1 ? event.key : event.key.toLowerCase();
  const isBrowsers = event.altKey || ((event.ctrlKey || event.metaKey) && !"zs".includes(key));
  if (!actions[key] || isBrowsers) return;
  event.preventDefault();
  actions[key](event);
});
on(canvas, "click", (event) => {
  const { trace, time } = pointedAt(event);
  if (!trace) return;
  if (!event.shiftKey) edit([trace], () => time);
  else if (timeOf(trace) !== null) shift(time - timeOf(trace));
});
on(canvas, "contextmenu", (event) => {
  event.preventDefault();
  const { trace } = pointedAt(event);
  if (trace) edit([trace], () => null);
});
on(canvas, "wheel", (event) => {
  event.preventDefault();
  const axis = event.shiftKey ? "place" : "time";
  zoom(axis, (event.deltaY || event.deltaX) > 0 ? 1.25 : 0.8, pointedAt(event)[axis]);
});
canvas.addEventListener("mousemove", (event) => {
  const { trace, time } = pointedAt(event), pick = trace && timeOf(trace);
  const state = pick ? `picked at ${pick} ± ${trace.error_ms} ms` : trace?.left_out || "deleted";
  $("#pointer").textContent = trace && `${time.toFixed(2)} ms. Channel ${trace.channel}: ${state}`;
});
on(window, "resize", () => {});
on(window, "storage", () => survey.gathers.forEach(restore)); // the page is open in another tab too
on(list, "change", () => show(list.selectedIndex));
for (const button of document.querySelectorAll("button")) {
  on(button, "click", actions[button.dataset.key]);
}

for (const each of order) {
  restore(each);
  const option = new Option(each.doubt ? `${each.name} (doubtful)` : each.name);
  option.classList.toggle("doubtful", each.doubt !== "");
  list.add(option);
}
show(0);
draw();
