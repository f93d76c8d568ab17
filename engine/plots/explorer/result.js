// Showing an answer, as pages.py describes it: the level that the address names, and the chosen node.

const result = { answer: null, scene: null, rows: ROWS_AT_ONCE, chosen: null, opener: null };
const picture = new Picture(byId("picture"), (node) =>
  (node < 0 ? closeChoice() : choose(result.scene.names[node], result.scene.facts[node], node)));

const memberColumns = () => [...result.answer.columns, ...result.scene.columns, ...result.answer.attributes];

function showAnswer(answer) {
  byId("result").hidden = !answer;
  result.answer = answer;
  if (!answer) return;
  const state = currentState(), { scenes, attributes, chart } = answer;
  const level = scenes[state.get("level") - 1] ? state.get("level") - 1 : answer.first, scene = scenes[level];
  if (scene !== result.scene) {
    Object.assign(result, { scene, rows: ROWS_AT_ONCE });
    byId("chosen").hidden = true;
  }
  document.title = byId("title").textContent = scene.title;
  byId("caption").textContent = scene.caption;
  byId("notice").textContent = [answer.notice, scene.notice].filter(Boolean).join(" ");
  byId("stop").textContent = scene.stop;

  const attribute = attributes.find((each) => each.name === state.get("colour"));
  byId("colouring").hidden = !attributes.length;
  byId("colour").replaceChildren(new Option("nothing", ""), ...attributes.map((each) => new Option(each.name, each.name)));
  byId("colour").value = attribute?.name ?? "";
  picture.show(scene, attribute);

  byId("growth").hidden = !chart;
  byId("levels").hidden = scenes.length < 2;
  const position = `Level ${level + 1} of ${scenes.length}: ${counted(scene.size, "member")}`;
  byId("position").textContent = position;
  Object.assign(byId("level"), { max: scenes.length - 1, value: level, ariaValueText: position });
  if (chart) {
    byId("chart-title").textContent = chart.title;
    drawChart(byId("chart"), chart, scene.size, (place) => changeState({ level: place + 1 }));
  }
  showTables();
}

function showTables() {
  const { scene } = result, columns = memberColumns(), count = Math.min(result.rows, scene.size);
  const chooser = (shown) => (row, button) => {
    const name = shown[0].values[row], facts = shown.slice(1).map((each) => `${each.name}: ${cellText(each.values[row])}`);
    choose(name, facts.join("\n"), scene.names.indexOf(name), button);
  };
  const caption = count < scene.size ? `The first ${count.toLocaleString("en")} of ${counted(scene.size, "member")}` : scene.listed;
  fillTable(byId("members"), caption, columns, count, chooser(columns));
  fillTable(byId("outsiders"), "Nearest outsiders", scene.outsiders, scene.outsiders[0]?.values.length ?? 0, chooser(scene.outsiders));
  byId("more").hidden = count === scene.size;
}

function choose(name, facts, node, opener = byId("picture")) {
  const queries = currentState().getAll("node");
  Object.assign(result, { chosen: name, opener });
  byId("chosen-name").textContent = name;
  byId("chosen-facts").textContent = facts;
  byId("add").disabled = queries.includes(name);
  byId("exclude").disabled = queries.length === 1 && queries.includes(name);
  byId("chosen").hidden = false;
  byId("chosen").focus();
  Object.assign(picture, { chosen: node }).draw();
}

function closeChoice() {
  if (byId("chosen").hidden) return;
  byId("chosen").hidden = true;
  result.opener.focus();
  Object.assign(picture, { chosen: -1 }).draw();
}

const onClick = (id, action) => byId(id).addEventListener("click", action);
onClick("close", closeChoice);
onClick("closer", () => picture.zoomBy(1.4));
onClick("further", () => picture.zoomBy(1 / 1.4));
onClick("reset", () => picture.reset());
onClick("more", () => { result.rows *= 5; showTables(); });
onClick("csv", () => saveTable(memberColumns(), result.scene.size));
onClick("svg", () => save("community.svg", wholePicture()));
onClick("png", savePng);
addEventListener("keydown", (event) => event.key === "Escape" && closeChoice());
byId("colour").addEventListener("change", (event) => changeState({ colour: event.target.value }));

// One drag of the slider is one step for Back.
let isSliding = false;
byId("level").addEventListener("input", (event) => {
  changeState({ level: Number(event.target.value) + 1 }, { replace: isSliding });
  isSliding = true;
});
byId("level").addEventListener("change", () => { isSliding = false; });
