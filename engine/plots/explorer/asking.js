// The part that needs a server: the search box, the filters, and fetching each answer.

const FILTERS = ["since", "until", "min_probability", "min_weight", "mutual", "kinds"];
const asking = { question: null, request: null, isDescribed: false };

async function fetched(route, signal) {
  const token = sessionStorage.getItem("token");
  const reply = await fetch(`api/${route}`, { signal, headers: token ? { Authorization: `Bearer ${token}` } : {} })
    .catch((error) => { throw signal?.aborted ? error : new Error("The server does not answer. Check that it is running."); });
  const body = await reply.json();
  byId("login").hidden = reply.status !== 401;
  if (!reply.ok) throw Object.assign(new Error(body.error), body);
  return body;
}

function showError(error) {
  const suggestions = (error.suggestions ?? []).map((name) => {
    const button = html("button", {}, `Search for ${name}`);
    button.addEventListener("click", () => changeState({ node: name, level: null }));
    return button;
  });
  byId("error").replaceChildren(error.message, ...suggestions.flatMap((button) => [" ", button]));
}

function describe(graph) {
  const has = {
    time: graph.latest, kinds: graph.kinds.length, direction: graph.directed,
    probability: graph.columns.includes("probability"), weight: graph.columns.includes("weight"),
  };
  for (const part of document.querySelectorAll("[data-needs]")) part.hidden = !has[part.dataset.needs];
  byId("filters").hidden = !Object.values(has).some(Boolean);
  byId("kinds").append(...graph.kinds.map((kind) =>
    html("label", {}, html("input", { type: "checkbox", name: "kinds", value: kind }), ` ${kind}`)));
  const edges = graph.num_edges === null ? "" : ` and ${counted(graph.num_edges, "edge")}`;
  const span = graph.latest ? `, from ${graph.earliest.slice(0, 10)} to ${graph.latest.slice(0, 10)}` : "";
  byId("about").textContent = `${counted(graph.num_nodes, "node")}${edges}${span}`;
  asking.isDescribed = true;
}

function showQuestion(state) {
  for (const input of byId("filters").querySelectorAll("input")) {
    if (input.type === "checkbox") input.checked = state.getAll(input.name).includes(input.value);
    else input.value = state.get(input.name) ?? "";
  }
  const nodes = state.getAll("node"), hasControl = (key) => [...FILTERS, ...VIEW_ONLY].includes(key);
  byId("name").value = nodes.length === 1 ? nodes[0] : "";
  const chips = [...state].filter(([key]) => !hasControl(key) && (key !== "node" || nodes.length > 1)).map(([key, value]) => {
    const text = `${{ node: "query", exclude: "without" }[key] ?? key} ${value}`;
    const button = html("button", { "aria-label": `Remove: ${text}` }, `${text} ×`);
    button.addEventListener("click", () => {
      changeState({ [key]: state.getAll(key).filter((each) => each !== value), level: null });
      byId("name").focus();
    });
    return html("li", {}, button);
  });
  byId("chips").replaceChildren(...chips);
}

async function answerQuestion() {
  const state = currentState();
  if (state.has("token")) { // it must not travel with a shared link
    sessionStorage.setItem("token", state.get("token"));
    return changeState({ token: null }, { replace: true });
  }
  if (question() === asking.question) return showAnswer(result.answer);
  asking.request?.abort();
  const { signal } = Object.assign(asking, { question: question(), request: new AbortController() }).request;
  byId("error").replaceChildren();
  byId("result").ariaBusy = "true";
  byId("status").textContent = "Searching…";
  let answer = null;
  try {
    if (!asking.isDescribed) describe(await fetched("graph", signal));
    showQuestion(state);
    if (state.has("node")) answer = await fetched(`explore?${asking.question}`, signal);
  } catch (error) {
    if (signal.aborted) return;
    asking.question = null; // so that asking again tries again
    showError(error);
  }
  showAnswer(answer);
  byId("result").ariaBusy = "false";
  const found = answer && `Found ${counted(answer.scenes.length, "level")} in ${answer.seconds.toFixed(2)} s.`;
  byId("status").textContent = found ?? (state.has("node") ? "" : "Type the name of a node to see its community.");
}

async function complete() {
  const prefix = byId("name").value;
  const { nodes } = await fetched(`nodes?${new URLSearchParams({ prefix })}`).catch(() => ({ nodes: [] }));
  if (prefix === byId("name").value) byId("names").replaceChildren(...nodes.map((name) => new Option(name, name)));
}

function startAsking() {
  const onSubmit = (id, changes) => byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    changeState(changes(new FormData(event.target)));
  });
  const others = (key, name) => currentState().getAll(key).filter((each) => each !== name);
  const searchFor = (name, nodes) => ({ node: [...nodes, name], exclude: others("exclude", name), level: null });
  const onAction = (id, changes) => onClick(id, () => {
    byId("picture").focus();
    changeState(changes(result.chosen));
  });
  onSubmit("search", () => searchFor(byId("name").value, []));
  onSubmit("filters", (form) => ({ ...Object.fromEntries(FILTERS.map((key) => [key, form.getAll(key)])), level: null }));
  onSubmit("login", () => {
    sessionStorage.setItem("token", byId("token").value.trim());
    return {};
  });
  onAction("from", (name) => searchFor(name, []));
  onAction("add", (name) => searchFor(name, others("node", name)));
  onAction("exclude", (name) => ({ node: others("node", name), exclude: [...others("exclude", name), name], level: null }));
  byId("name").addEventListener("input", complete);
  byId("name").addEventListener("focus", complete);
  byId("controls").hidden = false;
  byId("filters").hidden = true;
  addEventListener("statechange", answerQuestion);
  answerQuestion();
}
