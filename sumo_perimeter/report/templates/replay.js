"use strict";
// Draws the map from the data of replay.py. Ids reach the page only as textContent.
const data = JSON.parse(document.getElementById("replay-data").textContent);
const SIZE = 640; // of the map's longer side
const RING = 11.5;
const LARGEST_QUEUE = 46;
const scale = SIZE / Math.max(...data.size);
const roadWidth = Math.min(4, Math.max(1, 55 / Math.sqrt(data.edges.length)));
const longestQueue = data.runs.flatMap((run) => run.queues.flat()).reduce((a, b) => Math.max(a, b), 40);
const sum = (values) => values.reduce((a, b) => a + b, 0);
const count = (value) => value.toLocaleString("en");

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const element = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// Each road moves to the side on which its opposite is not, so that both directions show.
function roadPath(shape) {
  const points = [];
  for (let i = 0; i < shape.length; i += 2) {
    const before = Math.max(i - 2, 0), after = Math.min(i + 2, shape.length - 2);
    const dx = shape[after] - shape[before], dy = shape[after + 1] - shape[before + 1];
    const shift = (data.side * 0.45 * roadWidth) / (Math.hypot(dx, dy) || 1);
    points.push(`${(shape[i] * scale - dy * shift).toFixed(1)} ${(shape[i + 1] * scale + dx * shift).toFixed(1)}`);
  }
  return `M${points.join("L")}`;
}
const roads = data.edges.map(roadPath);

function arc(from, to) {
  const point = (turn) => `${RING * Math.sin(2 * Math.PI * turn)} ${-RING * Math.cos(2 * Math.PI * turn)}`;
  return `M${point(from)}A${RING} ${RING} 0 ${to - from > 0.5 ? 1 : 0} 1 ${point(to)}`;
}

// Returns the function that shows a frame at this gate.
function addGate(gate, place, cycle, layers, rows) {
  const name = `${place + 1}: ${gate.id}`;
  const transform = `translate(${gate.at[0] * scale} ${gate.at[1] * scale})`;
  const bubble = add(layers.queues, "circle", { class: "queue", transform });
  const sign = add(layers.signs, "g", { transform });
  add(sign, "title", {}, name);
  const disc = add(sign, "circle", { r: RING + 3 });
  add(sign, "text", {}, place + 1);
  const row = add(rows, "tr");
  add(row, "th", { scope: "row", title: gate.id }, name);
  const length = add(row, "td", { class: "length" });
  const hold = add(row, "td", { class: "hold" });
  const split = add(add(row, "td"), "div", { class: "split" });
  const stages = gate.stages.map((stage) => {
    const kind = data.feeds[stage] ? "feeds" : "other";
    return [stage, add(sign, "path", { class: kind, "stroke-width": 5 }), add(split, "span", { class: kind })];
  });
  return (queue, greens, held) => {
    hold.textContent = held ? `${held}%` : "";
    disc.classList.toggle("held", held >= 25);
    const share = queue / longestQueue;
    bubble.setAttribute("r", Math.sqrt((RING + 3) ** 2 + share * (LARGEST_QUEUE ** 2 - (RING + 3) ** 2)));
    length.textContent = count(queue);
    length.style.backgroundSize = `${100 * share}% 100%`;
    const gap = (1 - sum(gate.stages.map((stage) => greens[stage])) / cycle) / stages.length;
    let turn = 0;
    for (const [stage, ring, bar] of stages) {
      const ratio = greens[stage] / cycle;
      ring.setAttribute("d", arc(turn, turn + ratio));
      bar.style.width = `${100 * ratio}%`;
      bar.textContent = ratio > 0.08 ? greens[stage] : "";
      bar.title = `${greens[stage]} s of ${cycle} s`;
      turn += ratio + gap;
    }
  };
}

// Returns the function that shows this run at a time.
function addRun(run) {
  const panel = add(document.getElementById("maps"), "div");
  const heading = add(panel, "h4");
  const viewBox = `0 0 ${data.size[0] * scale} ${data.size[1] * scale}`;
  const map = add(panel, "svg", { class: "map", viewBox, role: "img", "aria-label": `Map under ${run.label}` });
  const inside = roads.filter((_, edge) => data.inside[edge]).join("");
  add(map, "path", { class: "region", "stroke-width": 7 * roadWidth, d: inside });
  const queues = add(map, "g");
  const blocked = add(map, "path", { class: "blocked", "stroke-width": 3 * roadWidth });
  const levels = [0, ...data.steps].map((_, level) =>
    add(map, "path", { class: `road level-${level}`, "stroke-width": roadWidth * (level ? 1 : 0.55) }));
  const layers = { queues, signs: add(map, "g") };
  const table = add(add(panel, "div", { class: "gates" }), "table");
  const head = add(add(table, "thead"), "tr");
  for (const title of ["Gate", "Queue (veh)", "Held", "Greens (s)"]) add(head, "th", { scope: "col" }, title);
  const rows = add(table, "tbody");
  const gates = data.gates.map((gate, place) => addGate(gate, place, run.cycles[place], layers, rows));
  return (time) => {
    const frame = Math.max(run.time.findLastIndex((each) => each <= time), 0);
    const paths = levels.map(() => []);
    roads.forEach((road, edge) => paths[run.levels[frame][edge]].push(road));
    levels.forEach((path, level) => path.setAttribute("d", paths[level].join("")));
    gates.forEach((show, gate) => show(run.queues[frame][gate], run.greens[frame], run.held[frame][gate]));
    blocked.setAttribute("d", run.blocked[frame].map((edge) => roads[edge]).join(""));
    const over = time > run.time.at(-1) ? ` (${run.stopped ? "stopped early" : "ended"} at ${clock(run.time.at(-1))})` : "";
    heading.textContent = `${run.label}: ${count(run.accumulation[frame])} in the region, ${count(run.outside[frame])} queuing${over}`;
  };
}

function clock(time) {
  return [time / 3600, (time / 60) % 60, time % 60].map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

const panels = data.runs.map(addRun);
const times = data.runs.reduce((a, b) => (b.time.at(-1) > a.time.at(-1) ? b : a)).time;
const slider = document.getElementById("slider");
const button = document.getElementById("play");
let timer = null;

function show() {
  const time = times[slider.value];
  document.getElementById("clock").textContent = `${clock(time)} (minute ${Math.round((time - times[0]) / 60)})`;
  panels.forEach((panel) => panel(time));
}

function advance() {
  slider.value = (slider.valueAsNumber + 1) % times.length;
  show();
}

button.addEventListener("click", () => {
  timer = timer ? clearInterval(timer) : setInterval(advance, 220);
  button.textContent = timer ? "Pause" : "Play";
});
slider.addEventListener("input", show);
slider.max = times.length - 1;
const first = data.runs[0];
const load = first.accumulation.map((inside, frame) => inside + first.outside[frame]);
const busiest = first.time[load.indexOf(Math.max(...load))];
slider.value = times.findLastIndex((time) => time <= busiest);
show();
