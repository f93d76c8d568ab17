// The state lives in the address, after the #, so that a link shows the same and Back works.

const VIEW_ONLY = ["level", "colour"]; // the server is not asked again when these change
const hasAddress = location.protocol !== "about:"; // a notebook's frame has none of its own
let unaddressed = "";

const currentState = () => new URLSearchParams(hasAddress ? location.hash.slice(1) : unaddressed);

// Each value is a text, a list of texts, or nothing to remove the key.
function changeState(changes, { replace = false } = {}) {
  const state = currentState();
  for (const [key, value] of Object.entries(changes)) {
    state.delete(key);
    for (const each of [value ?? []].flat()) if (each !== "") state.append(key, each);
  }
  if (!hasAddress) unaddressed = `${state}`;
  else if (`${state}` !== `${currentState()}`) history[replace ? "replaceState" : "pushState"](null, "", `#${state}`);
  dispatchEvent(new Event("statechange"));
}

function question() {
  const state = currentState();
  for (const key of VIEW_ONLY) state.delete(key);
  return `${state}`;
}

addEventListener("hashchange", () => dispatchEvent(new Event("statechange")));
