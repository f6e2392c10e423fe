// Builds elements. Strings only ever become text nodes, so users' text is never read as markup.

/** @typedef {Node | string} Content */
/** @typedef {Record<string, string | number>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {Content[]} children
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  for (const child of children) element.append(child);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Content[]} children
 */
export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Attributes, ...children: Content[]) => SVGElement} */
export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/** @type {<Name extends keyof PageData>(name: Name) => PageData[Name]} */
export const pageData = (name) => JSON.parse(byId(`${name}-data`).textContent || "");

/** @param {Content[]} children */
export const note = (...children) => html("p", { class: "note" }, ...children);

/**
 * @template Row
 * @typedef {{title: string, cell: (row: Row) => Content, left?: boolean}} Column
 */

/**
 * A table whose first column heads the rows.
 * @template Row
 * @param {Column<Row>[]} columns
 * @param {Row[]} rows
 * @param {(row: Row) => boolean} isTotal
 */
export function table(columns, rows, isTotal) {
  /** @param {Column<Row>} column */
  const align = (column) => ({ class: column.left ? "left" : "" });
  const head = columns.map((column) => html("th", { scope: "col", ...align(column) }, column.title));
  const body = rows.map((row) => {
    const cells = columns.map((column, index) =>
      index ? html("td", align(column), column.cell(row)) : html("th", { scope: "row" }, column.cell(row))
    );
    return html("tr", { class: isTotal(row) ? "total" : "" }, ...cells);
  });
  return html("table", {}, html("thead", {}, html("tr", {}, ...head)), filled(html("tbody"), {}, body));
}
