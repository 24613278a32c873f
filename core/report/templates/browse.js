// Searches and pages through the rows that a long table keeps in its archive.
const PAGE = 100;

async function unpack(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

function fill(table, rows) {
  const columns = table.dataset.columns.split(" ");
  const styles = Array.from(table.tHead.rows[0].cells, (cell) => cell.classList[0]);
  const body = document.createElement("tbody");
  for (const [mark, cells] of rows) {
    const row = body.appendChild(document.createElement("tr"));
    row.className = mark;
    columns.forEach((column, at) => {
      const cell = row.appendChild(document.createElement("td"));
      cell.className = styles[at];
      cell.textContent = cells[column];
    });
  }
  table.tBodies[0].replaceWith(body);
  table.parentElement.scrollTop = 0;
}

// A whole cell or word wins over a part of one, so that P1 does not drown in P10 to P1999.
function matching(rows, search) {
  const wanted = search.trim().toLowerCase();
  if (!wanted) return rows;
  const text = ([, cells]) => ` ${cells.join(" ").toLowerCase()} `;
  const partly = rows.filter((row) => text(row).includes(wanted));
  const wholly = partly.filter((row) => text(row).includes(` ${wanted} `));
  return wholly.length ? wholly : partly;
}

function makeBrowsable(controls) {
  const section = controls.closest("section");
  const search = controls.querySelector("input");
  let archive = null;
  let first = -PAGE;

  async function show(start, count) {
    archive ??= unpack(controls.dataset.rows);
    const rows = matching(await archive, search.value);
    first = Math.max(0, Math.min(start, Math.floor((rows.length - 1) / PAGE) * PAGE));
    const shown = rows.slice(first, first + count);
    section.querySelectorAll("table").forEach((table) => fill(table, shown));
    const which = search.value.trim() ? ` that match “${search.value.trim()}”` : "";
    section.querySelector(".shown").textContent = rows.length
      ? `Rows ${first + 1} to ${first + shown.length} of ${rows.length}${which}.`
      : `No rows${which}.`;
  }

  search.oninput = () => show(0, PAGE);
  controls.querySelector("[name=previous]").onclick = () => show(first - PAGE, PAGE);
  controls.querySelector("[name=next]").onclick = () => show(first + PAGE, PAGE);
  controls.querySelector("[name=all]").onclick = () => show(0, Infinity);
  controls.hidden = false;
}

if ("DecompressionStream" in window) document.querySelectorAll(".browse").forEach(makeBrowsable);
