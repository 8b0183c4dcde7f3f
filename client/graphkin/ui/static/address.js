// The part of the URL after #, which holds what the page shows. A browser sends that part to no server.

const LONGEST_FILE = 64 * 1024; // in base64

export const readAddress = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export function writeAddress(fields) {
  const kept = Object.entries(fields).filter(([name, text]) => text && (name !== "file_data" || text.length <= LONGEST_FILE));
  const hash = `#${new URLSearchParams(kept)}`;
  if (hash !== location.hash) history.pushState(null, "", hash);
}
