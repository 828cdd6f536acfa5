// Plays what animation.py wrote. Times are in frames, and places in its units, with y upwards.
"use strict";
const run = JSON.parse(document.getElementById("motion").textContent);
const parts = ["stage", "slider", "playButton", "clock", "speed"];
const [stage, slider, button, clock, speed] = parts.map((id) => document.getElementById(id));
const FLASH = 2; // frames for which a broadcast stays lit
const TRAIL = Math.round(run.frames / 10);
const few = run.agents.length <= 30;

function add(parent, tag, attributes = {}) {
  return set(parent.appendChild(document.createElementNS(stage.namespaceURI, tag)), attributes);
}

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function between(values, frame) {
  const last = values.length - 1;
  const before = Math.min(Math.floor(frame), last);
  return values[before] + (values[Math.min(before + 1, last)] - values[before]) * (frame % 1);
}

const place = (path, frame) => path.map((axis) => between(axis, frame));
const during = (spans, frame) => spans.some(([start, end]) => start <= frame && frame < end);

const [grid, shape, trails, wires, goals, bodies] = Array.from({ length: 6 }, () => add(stage, "g"));
const edges = run.formation ? run.links.map(() => add(shape, "line", { class: "shape" })) : [];
const lines = run.links.map(() => add(wires, "line", { class: "link" }));
const robots = run.agents.map((agent) => {
  const body = add(bodies, "g", { class: agent.leader ? "robot leader" : "robot" });
  add(body, "title").textContent = agent.label;
  const nose = agent.heading && add(body, "path", { class: "nose", d: "M1.9 0 .5 .85V-.85Z" });
  add(body, "circle", { r: 1 });
  if (few) add(body, "text", { transform: "scale(.1)" }).textContent = agent.id;
  const goal = agent.goal && add(goals, "circle", { class: "goal" });
  const trail = few && add(trails, "polyline", { class: "trail" });
  return { body, nose, goal, trail, sends: new Set(agent.sends) };
});

function drawGrid(centre, scale, width, height) {
  const perPixel = run.unit / scale;
  const power = 10 ** Math.floor(Math.log10(70 * perPixel));
  const spacing = power * [1, 2, 5, 10].find((factor) => factor * power >= 70 * perPixel);
  grid.replaceChildren();
  [width, height].forEach((length, axis) => {
    const middle = run.origin[axis] + centre[axis] * run.unit;
    const first = Math.ceil((middle - (length / 2) * perPixel) / spacing);
    for (let count = 0; count < length / 70; count++) {
      const value = (first + count) * spacing;
      const at = length / 2 + ((axis ? -1 : 1) * (value - middle)) / perPixel;
      add(grid, "path", { class: "grid", d: axis ? `M0 ${at}H${width}` : `M${at} 0V${height}` });
      if (axis && at > height - 20) continue; // the other axis has its labels there
      const label = add(grid, "text", axis ? { x: 3, y: at - 3 } : { x: at + 3, y: height - 4 });
      label.textContent = Number(value.toPrecision(12));
    }
  });
}

function draw(frame) {
  const width = stage.clientWidth;
  const radius = few ? (width < 500 ? 8 : 11) : 4;
  const margin = 2 * radius + 40;
  const [across, up] = run.size.map((length) => Math.max(length, 1));
  const height = Math.min(Math.max(((width - margin) * up) / across + margin, 200), 520);
  const scale = Math.min((width - margin) / across, (height - margin) / up);
  const centre = place(run.camera, frame);
  const pixel = (path, at = frame) => {
    const [x, y] = place(path, at);
    return [width / 2 + (x - centre[0]) * scale, height / 2 - (y - centre[1]) * scale];
  };
  const join = (line, [x1, y1], [x2, y2]) => set(line, { x1, y1, x2, y2 });
  stage.style.height = `${height}px`;
  drawGrid(centre, scale, width, height);

  const now = Math.floor(frame);
  const places = run.agents.map((agent) => pixel(agent.path));
  const lit = robots.map(({ sends }) => [...Array(FLASH).keys()].some((k) => sends.has(now - k)));
  run.agents.forEach((agent, index) => {
    const { body, nose, goal, trail } = robots[index];
    set(body, { transform: `translate(${places[index]}) scale(${radius})` });
    body.classList.toggle("lit", lit[index]);
    body.classList.toggle("down", during(agent.down, frame));
    body.classList.toggle("unlogged", during(agent.unlogged, frame));
    if (nose) set(nose, { transform: `rotate(${-between(agent.heading, frame)})` });
    if (goal) {
      const [cx, cy] = pixel(agent.goal);
      set(goal, { cx, cy, r: radius * 1.45 });
    }
    if (trail) {
      const past = Array.from({ length: Math.min(TRAIL, now) + 1 }, (_, back) => now - back);
      set(trail, { points: [places[index], ...past.map((at) => pixel(agent.path, at))].join(" ") });
    }
  });
  run.links.forEach(({ listener, speaker, off }, index) => {
    const idle = during(off, frame);
    join(lines[index], places[speaker], places[listener]);
    lines[index].classList.toggle("off", idle);
    lines[index].classList.toggle("lit", lit[speaker] && !idle);
    if (run.formation) {
      join(edges[index], pixel(run.agents[speaker].goal), pixel(run.agents[listener].goal));
    }
  });
  clock.textContent = `${(frame * run.step).toFixed(2)} s`;
}

let request = null;

function pause() {
  cancelAnimationFrame(request);
  request = null;
  button.textContent = "Play";
}

function play() {
  let frame = slider.valueAsNumber < run.frames ? slider.valueAsNumber : 0;
  let before = null;
  button.textContent = "Pause";
  request = requestAnimationFrame(function advance(now) {
    const elapsed = (now - (before ?? now)) / 1000;
    before = now;
    frame = Math.min(frame + (elapsed * speed.value) / run.step, run.frames);
    slider.value = frame;
    draw(frame);
    if (frame < run.frames) request = requestAnimationFrame(advance);
    else pause();
  });
}

button.addEventListener("click", () => (request === null ? play() : pause()));
slider.addEventListener("input", () => {
  pause();
  draw(slider.valueAsNumber);
});
addEventListener("resize", () => draw(slider.valueAsNumber));
// The slowest pace at which the whole run takes no longer than 30 s.
const paces = [...speed.options].map((option) => option.value);
speed.value = paces.find((pace) => (run.frames * run.step) / pace <= 30) ?? paces.at(-1);
document.getElementById("player").hidden = false;
draw(slider.valueAsNumber);
