// A saved page has its answer inside. A served one has none, and asks.

const savedAnswer = JSON.parse(byId("answer").textContent);
if (savedAnswer) {
  byId("actions").hidden = byId("status").hidden = true;
  addEventListener("statechange", () => showAnswer(savedAnswer));
  showAnswer(savedAnswer);
} else {
  startAsking();
}
