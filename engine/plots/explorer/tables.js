// The tables of members and outsiders. A column has a name and values, and perhaps a type and a hint.

const ROWS_AT_ONCE = 200;
const isNumeric = (column) => column.type === "integer" || column.type === "number";

function cellText(value) {
  if (typeof value === "number") return Number.isInteger(value) ? `${value}` : `${Number(value.toPrecision(3))}`;
  return [value ?? ""].flat().join(", ");
}

// The first column has the nodes, which `onChoose` gets by their row.
function fillTable(element, caption, columns, count, onChoose) {
  const kind = (column) => (isNumeric(column) ? { class: "number" } : {});
  const heading = (column) => html("th", { scope: "col", title: column.hint ?? "", ...kind(column) }, column.name);
  const cell = (row, column, place) => {
    const text = cellText(column.values[row]);
    if (place) return html("td", kind(column), text);
    const button = html("button", {}, text);
    button.addEventListener("click", () => onChoose(row, button));
    return html("td", {}, button);
  };
  const rows = Array.from({ length: count }, (_, row) => html("tr", {}, ...columns.map((column, place) => cell(row, column, place))));
  element.parentElement.hidden = !count;
  element.replaceChildren(
    html("caption", {}, caption), html("thead", {}, html("tr", {}, ...columns.map(heading))), html("tbody", {}, ...rows));
}
