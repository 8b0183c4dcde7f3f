// Pages through the graphs of a collection.

import { call } from "./api.js";
import { $, counted, element, latestOnly, showCards, showError } from "./dom.js";

const nextPage = latestOnly();
const before = new Map(); // by a page's `after`, that of the page before it

export function hideGallery() {
  nextPage();
  $("gallery").hidden = true;
}

/** `go.page(after)` leads to another page, and `go.searchFrom(id)` to a search. */
export async function showGallery(name, collection, after, go) {
  const signal = nextPage();
  const about = counted(collection.count, collection.has_molecules ? "molecule" : "graph");
  const hint = collection.count ? `${collection.directed ? "Directed. " : ""}Click one to search from it.` : "";
  $("gallery").hidden = false;
  $("gallery").ariaBusy = "true";
  $("gallery-heading").replaceChildren(about, element("span", "", hint));
  $("gallery-error").textContent = "";
  $("gallery-back").disabled = $("gallery-next").disabled = true;
  if (!after) before.clear();
  try {
    const { cards, next } = await call("graphs", { collection: name, after }, signal);
    before.set(next, after);
    $("graphs").replaceChildren();
    showCards($("graphs"), cards, go.searchFrom);
    $("gallery-next").disabled = next === null;
    $("gallery-next").onclick = () => go.page(next);
  } catch (error) {
    if (signal.aborted) return;
    $("graphs").replaceChildren();
    showError($("gallery-error"), error);
  }
  $("gallery").ariaBusy = "false";
  $("gallery-back").disabled = !after;
  $("gallery-back").textContent = !after || before.has(after) ? "Previous" : "First";
  $("gallery-back").onclick = () => go.page(before.get(after) ?? "");
}
