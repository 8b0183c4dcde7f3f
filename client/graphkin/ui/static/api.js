// Calls to the server. One that lacks a key asks for it, and is then repeated.

import { $ } from "./dom.js";

let asking = null;

function askForKey(wasRefused) {
  asking ??= new Promise((resolve) => {
    $("key-error").textContent = wasRefused ? "The server does not know that key." : "";
    $("key").value = "";
    $("lock").onclose = () => {
      sessionStorage.setItem("key", $("key").validity.valid ? $("key").value.trim() : "");
      asking = null;
      resolve();
    };
    $("lock").showModal();
  });
  return asking;
}

export async function request(name, fields = {}, signal = undefined) {
  const key = sessionStorage.getItem("key");
  const headers = { "Content-Type": "application/json", ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await fetch(`api/${name}`, { method: "POST", headers, body: JSON.stringify(fields), signal }).catch(lost);
  if (response.ok) return response;
  if (response.status === 401) {
    await askForKey(Boolean(key));
    return request(name, fields, signal);
  }
  const { error } = await response.json().catch(() => ({}));
  signal?.throwIfAborted();
  throw new Error(error ?? `The server answered with the status ${response.status}.`);
}

export async function call(name, fields, signal) {
  const reply = await (await request(name, fields, signal)).json().catch(lost);
  signal?.throwIfAborted();
  return reply;
}

/** Yields each line of JSON as it comes. */
export async function* lines(name, fields, signal) {
  const reader = (await request(name, fields, signal)).body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ; ) {
    const { done, value } = await reader.read().catch(lost);
    signal.throwIfAborted();
    if (done) return;
    const whole = (rest + value).split("\n");
    rest = whole.pop();
    yield* whole.map((line) => JSON.parse(line));
  }
}

function lost(error) {
  throw error.name === "AbortError" ? error : new Error("The server cannot be reached. Is graphkin ui still running?");
}
