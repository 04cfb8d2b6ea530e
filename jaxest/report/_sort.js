const table = document.getElementById("samples");
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

for (const heading of table.tHead.rows[0].cells) {
  heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const keyed = [...table.tBodies[0].rows].map((row) => {
      const cell = row.cells[heading.cellIndex];
      return { row, value: Number(cell.dataset.value), text: cell.textContent };
    });
    // A cell without a number goes last, in either direction.
    keyed.sort(
      (a, b) =>
        isNaN(a.value) - isNaN(b.value) || sign * (a.value - b.value || byName(a.text, b.text)),
    );
    const sorted = document.createElement("tbody");
    const old = table.tBodies[0];
    old.replaceChildren();
    for (const { row } of keyed) sorted.append(row);
    old.replaceWith(sorted);
  });
}
