// Sorts the table of runs by the heading that is clicked: numbers first, then texts, then empty cells.

function sortRuns(heading, column) {
  const body = document.querySelector("#runs tbody");
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const entries = [...body.rows].map((row) => {
    const text = row.cells[column].textContent;
    const kind = text === "" || text === "nan" ? 2 : Number(Number.isNaN(Number(text)));
    return { row, text, kind };
  });
  entries.sort((a, b) => a.kind - b.kind || sign * (a.kind ? a.text.localeCompare(b.text) : a.text - b.text));
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  body.replaceChildren();
  for (const { row } of entries) body.append(row);
}

for (const [column, heading] of document.querySelectorAll("#runs th").entries()) {
  heading.firstChild.addEventListener("click", () => sortRuns(heading, column));
}
