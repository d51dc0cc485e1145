"use strict";

const STALE_MS = 2000, RETRY_MS = 1000, SWEEP_GAP_S = 0.25, PIXELS_PER_S = 110, LONGEST_S = 10;
// A half goes to the even number, as it does in the sentence that Python words.
const AS_IN_THE_VERDICT = { maximumFractionDigits: 0, roundingMode: "halfEven" };
const LINKS = { live: "● Live", silent: "✕ The board is silent", unplugged: "✕ The board is unplugged", starting: "… Waiting for the board" };
const QUALITIES = { searching: "… Looking for beats", lead_off: "⚠ Lead off", gap: "⚠ No samples", vf: "" };
const GRADES = {
  good: "▮▮▮ Good signal",
  fair: "▮▮▯ Fair signal. Keep still, and check that the electrodes are firm",
  poor: "▮▯▯ Poor signal, so labels cannot be trusted. Rest the arms, and wet or press the electrodes",
  none: "▯▯▯ No signal",
};
const ONGOING = { vf: "⚠ Possible ventricular fibrillation", vt: "⚠ Possible ventricular tachycardia", pause: "⚠ No beats" };
const CLASSES = { N: "N normal", S: "S atrial", V: "V ventricular", F: "F fusion", Q: "Q other" };
const KINDS = { lead_off: "Lead off", v_run: "Ventricular run", vt: "Ventricular tachycardia", s_run: "Supraventricular run", af: "Atrial fibrillation", vf: "Ventricular fibrillation or flutter" };

const paper = new Paper($("trace"), innerWidth < 600 ? 240 : 320);
let stripPaper, lastMark, view, socket, heardAt = 0, samples = [], beats = new Map();

function clock(seconds) {
  const two = (x) => String(Math.floor(x)).padStart(2, "0");
  return `${seconds >= 3600 ? Math.floor(seconds / 3600) + ":" : ""}${two(seconds / 60 % 60)}:${two(seconds % 60)}`;
}

function nameOf(event) {
  return (KINDS[event.kind] ?? event.kind[0].toUpperCase() + event.kind.slice(1)) + (event.uncertain ? " (uncertain)" : "");
}

async function openStrip(event) {
  const response = await fetch(`strip/${event.id}${location.search}`).catch(() => null);
  const strip = response?.ok && await response.json();
  write("strip-title", `${nameOf(event)} at ${clock(event.start)}${strip ? "" : ": the strip cannot be fetched"}`);
  $("strip").hidden = !strip;
  $("dialog").showModal();
  if (!strip) return;
  stripPaper ??= new Paper($("strip"), 260);
  stripPaper.draw(strip.samples, view.rate, strip.beats.map(([at, label]) => [(at - strip.first) / view.rate, label]), view.unit);
}

function showEvents(events) {
  $("none").hidden = events.length > 0;
  $("events").replaceChildren(...events.reverse().map((event) => {
    const length = event.end === null ? "going on" : `${(event.end - event.start).toFixed(1)} s`;
    const run = event.beats ? `${event.beats} beats at ${event.bpm.toLocaleString("en", AS_IN_THE_VERDICT)} bpm, ` : "";
    const button = element("button", element("span", clock(event.start)), element("b", nameOf(event)), run + length);
    button.onclick = () => openStrip(event);
    return element("li", button);
  }));
}

// Sample k is always drawn at k modulo the width, and the newest wipe out the oldest.
function sweep() {
  const { rate, count } = view;
  const width = Math.round(Math.min(LONGEST_S, Math.max(3, Math.round($("trace").clientWidth / PIXELS_PER_S))) * rate);
  const first = Math.max(count - samples.length, count - width + Math.round(SWEEP_GAP_S * rate));
  const values = Array(width).fill(null);
  for (let k = first; k < count; k++) values[k % width] = samples[k - count + samples.length];
  const marks = [...beats].filter(([at]) => at >= first).map(([at, label]) => [at % width / rate, label]);
  paper.draw(values, rate, marks, view.unit);
  write("scale", `A large square is 0.2 s${view.unit && paper.step ? ` by ${paper.step} mV` : ". The height is not calibrated"}. Running for ${clock(count / rate)}.`);
}

function showLink(text, live) {
  write("link", text);
  document.body.classList.toggle("stale", !live);
  write("bpm", live && view.bpm ? String(view.bpm) : "--");
  write("quality", live ? QUALITIES[view.quality] ?? GRADES[view.quality === "noise" ? "poor" : view.grade] : "");
  write("ongoing", live ? ONGOING[view.ongoing] ?? "" : "");
}

function take(update) {
  if (update.run !== view?.run || update.first !== view.count) [samples, beats] = [[], new Map()];
  view = update;
  showLink(LINKS[view.link], view.link === "live");
  if (view.events) showEvents(view.events);
  if (!view.rate) return;
  $("summary").hidden = !view.summary;
  if (view.summary) showVerdict(view.summary);
  samples = samples.concat(view.samples).slice(-Math.round(LONGEST_S * view.rate));
  beats = new Map([...beats, ...view.beats].filter(([at]) => at > view.count - samples.length));
  write("title", view.title);
  $("counts").replaceChildren(...Object.entries(view.counts).map(
    ([label, count]) => element("div", element("dt", CLASSES[label] ?? label), element("dd", count.toLocaleString()))));
  sweep();
}

// With a number, it gives that mark its note. Without, it makes a mark now.
async function mark(number, note) {
  const response = await post("mark", { number, note }).catch(() => null);
  if (!response?.ok) return write("marked", "✕ That was not saved, because the monitor did not answer. Write down the time.");
  lastMark = await response.json();
  write("marked", `Marked at ${clock(lastMark.time)}${lastMark.note ? `: ${lastMark.note}` : ""}.${lastMark.stored ? "" : " It is not stored, because nothing is being recorded."}`);
  $("noting").hidden = number !== undefined;
  $("note").value = "";
  $("note").focus();
}

$("mark").onclick = () => mark();
$("symptom").onsubmit = (event) => {
  event.preventDefault();
  mark(lastMark.number, $("note").value);
};

function connect() {
  if (socket) {
    socket.onmessage = socket.onclose = null;
    socket.close();
  }
  heardAt = performance.now();
  socket = new WebSocket(`ws://${location.host}/live${location.search}`);
  socket.onmessage = (message) => {
    // An update that was held up on the way, or in a sleeping phone, is not the present.
    const late = performance.now() - heardAt > STALE_MS;
    heardAt = performance.now();
    take(JSON.parse(message.data));
    if (late) showLink("✕ Catching up", false);
    socket.send("next");
  };
  socket.onclose = () => {
    showLink("✕ Not connected. Retrying", false);
    heardAt = performance.now() - 3 * STALE_MS + RETRY_MS;
  };
}

setInterval(() => {
  const silence = performance.now() - heardAt;
  if (silence > STALE_MS) showLink("✕ Not connected. Retrying", false);
  if (silence > 3 * STALE_MS) connect();
}, 250);
connect();
