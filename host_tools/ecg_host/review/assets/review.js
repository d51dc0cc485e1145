// Joins the two panels to the keyboard and the server. Nothing is shown as done until the server has saved it.
"use strict";

const DAY_S = 86400;
const KEY_NAMES = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", PageUp: "PgUp", PageDown: "PgDn" };
const GENERAL_KEYS = [
  ["T", "Groups or trace", () => activate(active === groups ? trace : groups)],
  ["U", "Undo", () => decide({ do: "undo" })],
  ["W", "Report", () => open(`report${location.search}`)],
];

let state, active, queue = Promise.resolve(), epoch = 0;

// Keys are acted on in order. Those that were pressed before a failure are dropped, as they were meant for another view.
function enqueue(work) {
  const pressedIn = epoch;
  queue = queue.then(() => pressedIn === epoch && work()).catch(() => fail("Not saved: ecg-edge does not answer. Start it again, and reload this page."));
}

function tell(text, isFailure = false) {
  write("status", text);
  $("status").classList.toggle("failed", isFailure);
}

function fail(text) {
  epoch++;
  tell(`✕ ${text}`, true);
}

function clock(seconds) {
  const time = seconds + (state.since_midnight ?? 0), two = (x) => String(Math.floor(x)).padStart(2, "0");
  const day = state.seconds > DAY_S ? `day ${Math.floor(time / DAY_S) + 1} ` : "";
  return `${day}${two(time / 3600 % 24)}:${two(time / 60 % 60)}:${two(time % 60)}`;
}

// The reverse of `clock`, or NaN.
function timeOf(text) {
  const [, day, hours, minutes, seconds] = text.trim().match(/^(?:day (\d+) )?(\d+):(\d\d)(?::(\d\d))?$/) ?? [];
  const time = 3600 * hours + 60 * minutes + Number(seconds ?? 0) - Math.floor(state.since_midnight ?? 0);
  return day ? time + (day - 1) * DAY_S : (time + DAY_S) % DAY_S;
}

async function get(path, query = {}) {
  const response = await fetch(`${path}?${new URLSearchParams([...new URLSearchParams(location.search), ...Object.entries(query)])}`);
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

function showState(latest) {
  state = latest;
  write("title", document.title = `Review of ${state.name}`);
  showVerdict(state);
  const total = Object.values(state.counts).reduce((a, b) => a + b);
  const figures = { ...state.counts, Reviewed: `${Math.floor(100 * state.reviewed / (total || 1))}%` };
  $("counts").replaceChildren(...Object.entries(figures).map(
    ([name, value]) => element("div", element("dt", name), element("dd", value.toLocaleString()))));
}

// Returns whether it was saved.
async function decide(decision, refreshes = true) {
  const answer = await (await post("decide", { ...decision, run: state.run, revision: state.revision })).json();
  showState(answer);
  if (answer.error) fail(answer.error);
  else tell(`${decision.do === "undo" ? "Undone" : "Saved"}. ${state.file} holds ${state.decisions} ${state.decisions === 1 ? "decision" : "decisions"}.`);
  if (refreshes || answer.error) await Promise.all([groups.refresh(), trace.refresh()]);
  return !answer.error;
}

function activate(chosen) {
  active = chosen;
  for (const each of [groups, trace]) each.panel.classList.toggle("active", each === active);
  active.panel.scrollIntoView({ block: "nearest" });
}

function listEntry(cells, isCurrent, choose) {
  const button = element("button", ...cells.map((cell) => element("span", cell)));
  button.setAttribute("aria-current", isCurrent);
  button.tabIndex = -1;
  button.onclick = () => enqueue(choose);
  return element("li", button);
}

function keepInView(list) {
  const current = list.querySelector("[aria-current=true]")?.getBoundingClientRect(), frame = list.getBoundingClientRect();
  if (current && (current.top < frame.top || current.bottom > frame.bottom)) list.scrollTop += current.top - frame.top - frame.height / 2;
}

function showKeys(id, keys) {
  $(id).replaceChildren(...keys.map(([key, name, act]) => {
    const button = element("button", element("kbd", KEY_NAMES[key] ?? key), name);
    button.onclick = (click) => {
      if (click.detail) button.blur();  // or Enter would press it again
      enqueue(act);
    };
    return button;
  }));
}

addEventListener("keydown", (press) => {
  const isUndo = (press.ctrlKey || press.metaKey) && press.key === "z";
  const key = isUndo ? "U" : press.key.length === 1 ? press.key.toUpperCase() : press.key;
  const isForBrowser = press.ctrlKey || press.metaKey || press.altKey || (key === "Enter" && press.target.closest(".keys button"));
  if (key === "Escape") enqueue(() => { trace.noiseFrom = null; trace.draw(); });
  if ((isForBrowser && !isUndo) || ![...GENERAL_KEYS, ...groups.keys, ...trace.keys].some(([own]) => own === key)) return;
  press.preventDefault();
  // A key that is held down may move, but not decide.
  if (press.repeat && !(key in KEY_NAMES) && !",.".includes(key)) return;
  enqueue(() => [...GENERAL_KEYS, ...active.keys].find(([own]) => own === key)?.[2]());
});
addEventListener("resize", () => enqueue(() => Promise.all([groups.refresh(), trace.refresh()])));
for (const each of [groups, trace]) each.panel.addEventListener("click", () => activate(each), { capture: true });

showKeys("general", GENERAL_KEYS);
showKeys("group-keys", groups.keys);
showKeys("trace-keys", trace.keys);
enqueue(async () => {
  showState(await get("state"));
  activate(groups);
  tell(state.decisions ? `Resumed after ${state.decisions} ${state.decisions === 1 ? "decision" : "decisions"}.` : "Decide each group with one key. The first twenty matter most.");
  await Promise.all([groups.show(Math.max(0, state.groups.findIndex((group) => !group.decided))), trace.refresh()]);
});
