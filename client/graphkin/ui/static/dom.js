// Small tools for the document. Text is always set as text. Only the server's drawings, which it escapes, are HTML.

export const $ = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export const counted = (number, one, many = `${one}s`) => `${number.toLocaleString("en")} ${number === 1 ? one : many}`;

export function showNotices(box, notices) {
  box.replaceChildren(...notices.map((text) => element("p", "warning", text)));
}

/** Shows an error's message, unless the call was only abandoned. */
export function showError(box, error) {
  if (error.name !== "AbortError") box.textContent = error.message;
}

/** Shows each [id, number of the match, html]. A card that is there stays, so nothing flickers while hits come in. */
export function showCards(box, cards, searchFrom, numbersMatches = false) {
  const wanted = new Set(cards.map(([id, match]) => `${match} ${id}`));
  for (const card of [...box.children]) if (!wanted.has(card.dataset.key)) card.remove();
  const kept = new Map([...box.children].map((card) => [card.dataset.key, card]));
  cards.forEach(([id, match, html], at) => {
    const card = kept.get(`${match} ${id}`) ?? newCard(id, html, searchFrom);
    card.dataset.key = `${match} ${id}`;
    if (numbersMatches) card.querySelector("h3 span").textContent = `match ${match}`;
    if (box.children[at] !== card) box.insertBefore(card, box.children[at] ?? null);
  });
}

function newCard(id, html, searchFrom) {
  const template = document.createElement("template");
  template.innerHTML = html;
  const card = template.content.firstElementChild;
  const name = card.querySelector("h3").firstChild;
  const button = element("button", "name", name.textContent);
  button.title = "Search from this graph";
  name.replaceWith(button);
  card.addEventListener("click", ({ target }) => {
    if (target.closest("button, svg")) searchFrom(id); // the fields stay free to be selected
  });
  return card;
}

/** Gives a function that abandons the calls of its last use, and returns the signal for the next ones. */
export function latestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
