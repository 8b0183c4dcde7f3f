// The state of a cluster: a word in the header, and a panel of shards behind it.

import { call } from "./api.js";
import { $, counted, element, showError } from "./dom.js";

const OPEN_PAUSE = 2000; // milliseconds between readings
const CLOSED_PAUSE = 10_000;
let timer;

export function watchCluster() {
  $("health").hidden = false;
  $("health").addEventListener("click", () => {
    $("cluster").hidden = !$("cluster").hidden;
    $("health").ariaExpanded = String(!$("cluster").hidden);
    $("cluster").scrollIntoView({ block: "nearest" });
    refresh();
  });
  refresh();
}

async function refresh() {
  try {
    show(await call("cluster"));
    $("cluster-error").textContent = "";
  } catch (error) {
    setHealth("bad", "Cluster out of reach");
    $("cover").textContent = "";
    $("shards").replaceChildren();
    showError($("cluster-error"), error);
  }
  clearTimeout(timer);
  timer = setTimeout(refresh, $("cluster").hidden ? CLOSED_PAUSE : OPEN_PAUSE);
}

function setHealth(level, text) {
  $("health").dataset.level = level;
  $("health").textContent = text;
}

function show({ slots, shards, uncovered, replicas }) {
  const up = shards.filter((shard) => shard.up).length;
  const isTroubled = up < shards.length || shards.some((shard) => shard.problems.length);
  setHealth(uncovered.length ? "bad" : isTroubled ? "fair" : "good", `${up} of ${counted(shards.length, "shard")} up`);
  $("cover").textContent = uncovered.length
    ? "Some slots have no live shard."
    : `Each of the ${counted(slots, "slot")} is on at least ${counted(Math.max(replicas, 1), "live shard")}.`;
  const gaps = uncovered.map((span) => row("bad", "No shard", "uncovered", { slots: span }, slots));
  const rows = shards.flatMap((shard) => [
    row(shard.up ? "good" : "bad", shard.address, shard.up ? "up" : "down", shard, slots),
    ...shard.problems.map(problemRow),
  ]);
  $("shards").replaceChildren(...rows, ...gaps);
}

function row(level, name, state, { slots: span, lag, running }, slots) {
  const track = element("div", "track");
  if (span) {
    const bar = track.appendChild(element("i"));
    bar.style.marginLeft = `${(100 * span[0]) / slots}%`;
    bar.style.width = `${(100 * (span[1] - span[0])) / slots}%`;
  }
  const made = element(
    "tr",
    "",
    element("td", "code", name),
    element("td", "", element("span", "badge", state)),
    element("td", "", span ? `${span[0]}–${span[1] - 1}` : ""),
    element("td", "span", track),
    ...[lag, running].map((number) => element("td", "number", number?.toLocaleString("en") ?? "")),
  );
  made.dataset.level = level;
  return made;
}

function problemRow(text) {
  const cell = element("td", "problem", text);
  cell.colSpan = 6;
  return element("tr", "", cell);
}
