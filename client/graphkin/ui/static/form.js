// The form: which parts show, what it says, and the drawing of its query.

import { call } from "./api.js";
import { $, latestOnly, showError, showNotices } from "./dom.js";

const PAUSE = 150; // milliseconds after a key, before the query is drawn
const OF_THE_QUERY = "kind text pattern file_format file_graph vertex_label edge_label search kernel".split(" ");
const form = $("form");
const controls = form.elements;
const nextPreview = latestOnly();
let file = null; // { name, data }; an address may have only the name
let uploadLimit, timer, previewed, isKUntouched;

export function setUpForm(about, onSearch) {
  uploadLimit = about.upload_limit;
  controls.file_format.append(...about.formats.map((name) => new Option(name)));
  $("partial").hidden = !about.is_cluster;
  form.addEventListener("input", ({ target }) => {
    if (target.name === "kind" && target.value === "smarts" && ["ged", "kernel"].includes(controls.search.value)) {
      controls.search.value = "subgraph"; // the others take no pattern
    }
    if (target.name === "within" && isKUntouched) controls.k.value = ""; // or it would cut that answer short
    isKUntouched &&= !["within", "k"].includes(target.name);
    changed(PAUSE);
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    onSearch();
  });
  form.addEventListener("keydown", (event) => {
    const isAsked = event.target === $("graph") || (event.target === $("edges") && (event.ctrlKey || event.metaKey));
    if (event.key === "Enter" && isAsked) {
      event.preventDefault();
      onSearch();
    }
  });
  $("more").firstElementChild.addEventListener("click", () => setTimeout(() => form.scrollTo(0, form.scrollHeight)));
  $("sample").addEventListener("click", () => {
    $("edges").value = $("edges").placeholder;
    changed();
  });
  $("file").addEventListener("change", () => takeFile($("file").files[0]));
  $("drop").addEventListener("dragover", (event) => event.preventDefault());
  $("drop").addEventListener("drop", (event) => {
    event.preventDefault();
    takeFile(event.dataTransfer.files[0]);
  });
}

/** Empties the form, and gives it the examples and the choices that suit a collection. */
export function suitForm(collection) {
  form.reset();
  file = previewed = null;
  controls.kind.value = collection.has_molecules ? "smiles" : "edges";
  isKUntouched = true;
  if (collection.count === 1) {
    controls.search.value = "subgraph"; // one network is searched for what is in it
    controls.max_matches.value = "24";
  }
  controls.kernel.value = collection.has_molecules ? "morgan" : "ghash";
  $("edges").placeholder = collection.sample_edges || "a b\nb c";
  const [name, value] = collection.fields.find(([name]) => /^[a-z_]\w*$/i.test(name)) ?? [];
  const comparison = typeof value === "number" ? `<= ${value}` : `== ${JSON.stringify(value)}`;
  controls.where.placeholder = name ? `${name} ${comparison}` : "none";
  changed();
}

/** Sets the whole form to the fields of an address. Throws if they name something that the form lacks. */
export function fillForm(fields) {
  const { kind, search, text = "", file_name, file_data, ...others } = fields;
  for (const [name, value] of Object.entries({ kind, search })) {
    controls[name].value = value;
    if (controls[name].value !== value) throw new Error(`The address has no known ${name}: ${value ?? "none"}.`);
  }
  isKUntouched = search === "subgraph";
  if (kind !== "file") $(kind).value = text;
  else if (file_data || file?.name !== file_name) file = file_name ? { name: file_name, data: file_data } : null;
  const named = new Map([...form.querySelectorAll("[name]:not([type=radio], [name=text])")].map((each) => [each.name, each]));
  showParts();
  for (const [name, control] of named) {
    if (control.disabled || (name === "kernel" && !others.kernel)) continue;
    if (control.type === "checkbox") control.checked = others[name] === "on";
    else control.value = others[name] ?? "";
    if (others[name] && control.closest("details")) control.closest("details").open = true;
    showParts();
  }
  changed();
  for (const [name, value] of Object.entries(others)) {
    const control = named.get(name);
    if (!control || control.disabled || control.value !== value) {
      throw new Error(`The address has ${name}=${value}, which this search does not take.`);
    }
  }
}

/** The fields that apply and are filled in. Throws if the file has yet to be chosen again. */
export function readForm() {
  const fields = Object.fromEntries([...new FormData(form)].filter(([, text]) => text));
  if (fields.kind !== "file" || !file) return fields;
  if (file.data === undefined) throw new Error(`The address does not hold ${file.name}: choose that file again.`);
  return { ...fields, file_name: file.name, file_data: file.data };
}

export function takeStoredGraph(id) {
  controls.kind.value = "graph";
  $("graph").value = id;
  changed();
}

function takeFile(chosen) {
  if (!chosen) return;
  const refuse = (why) => {
    file = null;
    changed();
    $("query-error").textContent = `${chosen.name} ${why}.`;
  };
  const reader = new FileReader();
  reader.onload = () => {
    file = { name: chosen.name, data: chosen.size ? reader.result.slice(reader.result.lastIndexOf(",") + 1) : "" };
    changed();
  };
  reader.onerror = () => refuse("cannot be read");
  if (chosen.size > uploadLimit) refuse(`is too large: the limit is ${uploadLimit / 2 ** 20} MiB`);
  else reader.readAsDataURL(chosen);
  $("file").value = ""; // so that the same file can be chosen again once it has changed
}

function showParts() {
  for (const part of form.querySelectorAll("[data-kind], [data-search]")) {
    part.hidden = Object.entries(part.dataset).some(([name, values]) => !values.split(" ").includes(controls[name].value));
  }
  for (const control of form.querySelectorAll("[name]")) {
    control.disabled = Boolean(control.closest("#form [hidden]"));
  }
}

function changed(pause = 0) {
  showParts();
  $("file-name").textContent = file?.name ?? "Choose a file, or drop one here";
  clearTimeout(timer);
  if (pause) timer = setTimeout(preview, pause);
  else preview();
}

async function preview() {
  const box = $("preview");
  try {
    const given = Object.entries(readForm()).filter(([name]) => OF_THE_QUERY.includes(name) || name.startsWith("file_"));
    const fields = { collection: $("collection").value, ...Object.fromEntries(given) };
    if (previewed === (previewed = JSON.stringify(fields))) return;
    const signal = nextPreview();
    const isEmpty = !fields.text && !fields.file_name;
    const { html, size, notices } = isEmpty ? { html: "", size: "", notices: [] } : await call("preview", fields, signal);
    box.innerHTML = html;
    box.dataset.size = size;
    box.classList.remove("stale");
    $("query-error").textContent = "";
    showNotices($("query-notices"), notices);
  } catch (error) {
    if (error.name === "AbortError") return;
    previewed = null;
    nextPreview();
    box.classList.add("stale"); // half of a SMILES is seldom one, so the last drawing stays, faded
    showNotices($("query-notices"), []);
    if (controls.kind.value === "file" && file?.data) $("reading").open = true; // the remedy is often there
    showError($("query-error"), error);
  }
}
