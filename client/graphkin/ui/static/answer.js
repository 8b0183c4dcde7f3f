// Runs a search, and shows its hits while they come.

import { call, lines, request } from "./api.js";
import { $, counted, element, latestOnly, showCards, showError, showNotices } from "./dom.js";

const STATES = { running: "Searching", complete: "Complete", incomplete: "Incomplete", stopped: "Stopped", failed: "Failed" };
const SLOW = 3; // seconds without a hit, after which the wait is explained
const nextSearch = latestOnly();

export function hideAnswer() {
  nextSearch();
  $("answer").hidden = true;
}

export function showAnswer(fields, collection, searchFrom) {
  $("answer").hidden = false;
  $("sdf").hidden = !collection.has_molecules;
  new Answer(fields, nextSearch(), searchFrom).run();
}

class Answer {
  summary = { state: "running", cause: "", count: 0, matches: 0, seconds: 0, funnel: "", legend: "" };
  page = 1;
  shown = "1/0"; // the page and the count that the cards stand for
  isDrawing = false;

  constructor(fields, signal, searchFrom) {
    Object.assign(this, { fields, signal, searchFrom, hasManyMatches: fields.max_matches > 1 });
    for (const id of ["hits", "answer-notices", "download-notices", "search-error"]) $(id).replaceChildren();
    $("hits-pages").hidden = true;
    $("stop").onclick = () => this.stop();
    $("hits-back").onclick = () => this.turn(-1);
    $("hits-next").onclick = () => this.turn(1);
    for (const format of ["csv", "sdf"]) {
      $(format).ariaBusy = "false";
      $(format).onclick = () => this.download(format);
    }
  }

  async run() {
    this.show({});
    try {
      for await (const summary of lines("search", this.fields, this.signal)) this.show(summary);
      if (this.summary.state === "running") throw new Error("The connection to the server ended early.");
    } catch (error) {
      if (!this.signal.aborted) this.show({ state: "failed", cause: error.message });
    }
  }

  stop() {
    if (this.summary.answer) {
      call("stop", { answer: this.summary.answer }, this.signal).catch((error) => showError($("search-error"), error));
    } else {
      nextSearch(); // the server is still reading the query
      this.show({ state: "stopped", cause: "the search was stopped" });
    }
  }

  show(news) {
    const { state, cause, count, matches, seconds, funnel, legend } = Object.assign(this.summary, news);
    const isRunning = state === "running";
    const found = this.hasManyMatches
      ? `${counted(matches, "match", "matches")} in ${counted(count, "graph")}`
      : counted(count, "hit");
    $("answer").dataset.state = state;
    $("count").textContent = state === "failed" && !count ? "No answer" : found;
    if ($("state").textContent !== STATES[state]) $("state").textContent = STATES[state];
    $("asked").textContent = [...described(this.fields), ...(seconds ? [duration(seconds)] : [])].join(" · ");
    $("shortfall").textContent = shortfall(this.summary);
    if (state === "failed") $("search-error").textContent = cause;
    $("stop").hidden = !isRunning;
    $("csv").disabled = $("sdf").disabled = isRunning || !count;
    $("funnel").innerHTML = funnel;
    if (isRunning) $("funnel").append(element("p", "awaited", waiting(seconds, count)));
    $("hits-bar").hidden = !count;
    $("legend").innerHTML = legend;
    if (this.fields.search === "ged") $("legend").prepend(element("span", "", "Query on the left, hit on the right"));
    this.draw();
  }

  turn(step) {
    this.page = Math.max(this.page + step, 1);
    if ($("hits").getBoundingClientRect().top < 0) $("hits").scrollIntoView();
    this.draw();
  }

  /** One call at a time, until the cards are those of the newest count. */
  async draw() {
    if (this.isDrawing) return;
    this.isDrawing = true;
    $("hits").ariaBusy = "true";
    try {
      while (this.shown !== (this.shown = `${this.page}/${this.summary.matches}`)) {
        const asked = this.page;
        const fields = { answer: this.summary.answer, page: String(asked) };
        const { cards, page, pages, notices } = await call("hits", fields, this.signal);
        if (this.page === asked) this.page = page;
        showCards($("hits"), cards, this.searchFrom, this.hasManyMatches);
        showNotices($("answer-notices"), notices);
        $("hits-pages").hidden = pages === 1;
        $("hits-page").textContent = `Page ${page.toLocaleString("en")} of ${pages.toLocaleString("en")}`;
        $("hits-back").disabled = page === 1;
        $("hits-next").disabled = page === pages;
      }
    } catch (error) {
      if (this.signal.aborted) return;
      showError($("search-error"), error);
    }
    this.isDrawing = false;
    $("hits").ariaBusy = "false";
  }

  async download(format) {
    if ($(format).ariaBusy === "true") return;
    $(format).ariaBusy = "true";
    try {
      const response = await request("download", { answer: this.summary.answer, format }, this.signal);
      const link = element("a");
      link.href = URL.createObjectURL(await response.blob());
      link.download = response.headers.get("Content-Disposition").split('"')[1];
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
      showNotices($("download-notices"), JSON.parse(response.headers.get("X-Notices")));
    } catch (error) {
      if (this.signal.aborted) return;
      $("download-notices").replaceChildren(element("p", "error", error.message));
    }
    $(format).ariaBusy = "false";
  }
}

function described({ search, kernel, within, k, max_matches, where }) {
  const name = document.querySelector(`[name=search][value=${search}] + b`).textContent;
  const bounds = [within && `within ${within}`, k && `nearest ${k}`, max_matches > 1 && `up to ${max_matches} in each graph`];
  return [name, kernel, ...bounds, where && `where ${where}`].filter(Boolean);
}

const duration = (seconds) => (seconds < 1 ? `${Math.ceil(1000 * seconds)} ms` : `${seconds.toFixed(1)} s`);

function shortfall({ state, cause, count, capped }) {
  if (capped && !cause) return "A graph has as many matches as were asked for, so it may have more.";
  if (state === "failed") return count ? "Each hit is true, but there may be more." : "";
  return cause && `This answer is incomplete: ${cause}.${count ? " Each hit that it has is true." : ""}`;
}

function waiting(seconds, count) {
  if (seconds > SLOW && !count) {
    return "No hit is proved yet. The first search of its kind may have code to compile and an index to build.";
  }
  return "The funnel of candidates shows when the search ends.";
}
