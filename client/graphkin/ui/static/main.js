// Leads from an address or a click to what the page shows: a collection's graphs, or an answer.

import { readAddress, writeAddress } from "./address.js";
import { hideAnswer, showAnswer } from "./answer.js";
import { call } from "./api.js";
import { watchCluster } from "./cluster.js";
import { $, latestOnly, showError } from "./dom.js";
import { fillForm, readForm, setUpForm, suitForm, takeStoredGraph } from "./form.js";
import { hideGallery, showGallery } from "./gallery.js";

const nextAddress = latestOnly();
let about;
let current = null; // the collection: its name, and what the server says of it

/** Runs a step of the user's, and shows what goes wrong with it. */
async function attempt(step) {
  $("problem").textContent = "";
  try {
    await step();
  } catch (error) {
    showError($("problem"), error);
  }
}

async function followAddress() {
  const signal = nextAddress();
  const { collection: name = about.first, after = "", ...fields } = readAddress();
  hideAnswer();
  hideGallery();
  $("collection").value = name;
  if (name === null) throw new Error("The database has no collection yet: graphkin load creates one.");
  const isOther = name !== current?.name;
  if (isOther) {
    $("layout").hidden = true;
    current = null;
  }
  current = { name, ...(await call("collection", { collection: name }, signal)) };
  $("layout").hidden = false;
  if (isOther) suitForm(current);
  if (Object.keys(fields).length) {
    fillForm(fields);
    search(readForm());
  } else {
    browse(after);
  }
}

function browse(after) {
  hideAnswer();
  showGallery(current.name, current, after, { page: goToPage, searchFrom });
}

function search(fields) {
  hideGallery();
  showAnswer({ collection: current.name, ...fields }, current, searchFrom);
}

function goToPage(after) {
  attempt(() => {
    writeAddress({ collection: current.name, after });
    browse(after);
    if ($("gallery").getBoundingClientRect().top < 0) $("gallery").scrollIntoView();
  });
}

function goToSearch() {
  attempt(() => {
    const fields = readForm();
    writeAddress({ collection: current.name, ...fields });
    search(fields);
    $("answer").scrollIntoView();
  });
}

function searchFrom(id) {
  takeStoredGraph(id);
  goToSearch();
}

attempt(async () => {
  about = await call("about");
  document.title = `${about.title} · Graphkin`;
  $("title").textContent = about.title;
  for (const { name, count } of about.collections) {
    $("collection").append(new Option(`${name} (${count.toLocaleString("en")})`, name));
  }
  $("collection").addEventListener("change", () => {
    writeAddress({ collection: $("collection").value });
    attempt(followAddress);
  });
  $("browse").addEventListener("click", () => goToPage(""));
  addEventListener("popstate", () => attempt(followAddress));
  setUpForm(about, goToSearch);
  if (about.is_cluster) watchCluster();
  await followAddress();
});
