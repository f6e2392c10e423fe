// The tables and notes that the terminal shows too.

import { html, note, pageData, table } from "./dom.js";
import { capitalised } from "./format.js";

/**
 * @param {TextTable} text
 * @param {(label: string, row: number) => import("./dom.js").Content} [name] Shows the first cell of a row.
 */
export function textTable({ headings, rows }, name) {
  /** @param {string} label */
  const plain = (label) =>
    label.startsWith("  ") ? html("span", { class: "part" }, label.trim()) : capitalised(label);
  /** @type {import("./dom.js").Column<string[]>[]} */
  const columns = headings.map((heading, column) => ({
    title: capitalised(heading),
    cell: (row) => (column ? row[column].replace(/^-/, "−") : (name || plain)(row[0], rows.indexOf(row))),
  }));
  return table(columns, rows, () => false);
}

export const sharedNotes = () => pageData("notes").map((text) => note(text));
