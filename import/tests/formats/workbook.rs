use std::io::{Cursor, Write};

use crate::orders::CLEAN;
use crate::support::{assert_refused, assert_says, grid, orders, orders_on};

/// The XML of a sheet with the cells of a CSV text. A number after `@` has a format of date and time, `'`
/// marks text, and `{A1+1}5` is a formula with its value, if any.
pub(crate) fn sheet(csv: &str) -> String {
    let mut xml = String::from("<worksheet><sheetData>");
    for (line, row) in csv.lines().zip(1..) {
        xml += &format!("<row r=\"{row}\">");
        for (cell, column) in line.split(',').zip('B'..).filter(|(cell, _)| !cell.is_empty()) {
            xml += &match cell.strip_prefix('@') {
                Some(days) => format!("<c r=\"{column}{row}\" s=\"1\"><v>{days}</v></c>"),
                None if cell.starts_with('{') => {
                    let (formula, value) = cell[1..].split_once('}').unwrap();
                    format!("<c r=\"{column}{row}\"><f>{formula}</f><v>{value}</v></c>")
                }
                None if cell.parse::<f64>().is_ok() && !cell.starts_with('0') => {
                    format!("<c r=\"{column}{row}\"><v>{cell}</v></c>")
                }
                None => format!(
                    "<c r=\"{column}{row}\" t=\"inlineStr\"><is><t>{}</t></is></c>",
                    cell.trim_start_matches('\'')
                ),
            };
        }
        xml += "</row>";
    }
    xml + "</sheetData></worksheet>"
}

pub(crate) fn xlsx(sheets: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    const TYPES: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, bytes: &[u8]| {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    };
    let (mut names, mut targets) = (String::new(), String::new());
    for ((name, xml), id) in sheets.iter().zip(1..) {
        names += &format!("<sheet name=\"{name}\" sheetId=\"{id}\" r:id=\"s{id}\"/>");
        targets += &format!(
            "<Relationship Id=\"s{id}\" Type=\"{TYPES}/worksheet\" Target=\"worksheets/{id}.xml\"/>"
        );
        add(&format!("xl/worksheets/{id}.xml"), xml.as_ref());
    }
    let root = format!(
        "<Relationships><Relationship Id=\"w\" Type=\"{TYPES}/officeDocument\" Target=\"xl/workbook.xml\"/></Relationships>"
    );
    add("_rels/.rels", root.as_bytes());
    add(
        "xl/workbook.xml",
        format!("<workbook xmlns:r=\"{TYPES}\"><sheets>{names}</sheets></workbook>").as_bytes(),
    );
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{targets}</Relationships>").as_bytes());
    add(
        "xl/styles.xml",
        b"<styleSheet><cellXfs><xf numFmtId=\"0\"/><xf numFmtId=\"22\"/></cellXfs></styleSheet>",
    );
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_workbook_gives_the_same_orders_with_seconds_times_or_dates() {
    let as_days = |day: f64| {
        let cells = ["29700", "33300.5", "30000", "30030"];
        cells.iter().fold(CLEAN.to_owned(), |csv, cell| {
            csv.replace(
                &format!(",{cell},"),
                &format!(",@{},", day + cell.parse::<f64>().unwrap() / 86_400.0),
            )
        })
    };
    for csv in [format!("Monday\n\n{CLEAN}"), as_days(0.0), as_days(46_085.0)] {
        assert_eq!(
            orders(xlsx(&[("Sheet1", sheet(&csv))])).unwrap().orders,
            orders(CLEAN).unwrap().orders,
            "{csv}"
        );
    }
}

#[test]
fn a_stray_cell_in_the_far_corner_does_no_harm() {
    let stray = "<row r=\"1048576\"><c r=\"XFD1048576\"><v>1</v></c></row></sheetData>";
    assert_eq!(
        orders(xlsx(&[("Sheet1", sheet(CLEAN).replace("</sheetData>", stray))])).unwrap().orders.len(),
        3
    );
}

#[test]
fn the_sheet_that_holds_the_orders_is_found_and_named() {
    let table = orders(xlsx(&[("Fleet", sheet("id,provider\n1,A")), ("Monday", sheet(CLEAN))])).unwrap();
    assert_eq!(table.orders.len(), 3);
    assert_says(&table.notes, "sheet \"Monday\"");
}

#[test]
fn of_several_sheets_of_orders_one_must_be_picked() {
    let bytes = xlsx(&[("Monday", sheet(CLEAN)), ("Tuesday", sheet(&CLEAN.replace("007", "008")))]);
    let pick = |name: &str| orders_on(&grid(), &bytes, |options| options.sheet = Some(name.into()));
    assert_refused(orders(&bytes), &["\"Monday\", \"Tuesday\"", "--sheet"]);
    assert_eq!(pick("tuesday").unwrap().orders[0].id.as_str(), "008");
    assert_refused(pick("Friday"), &["no sheet \"Friday\"", "\"Monday\""]);
}

#[test]
fn a_fault_has_the_row_number_that_the_spreadsheet_shows() {
    let bytes = xlsx(&[("Sheet1", sheet(&format!("\n\n{}", CLEAN.replace(",12,", ",99,"))))]);
    assert_refused(orders(&bytes), &["line 5: destination \"99\""]);
    assert_refused(orders(&bytes[..200]), &["the workbook cannot be read"]);
}

const HEADER: &str = "id,provider,origin,destination,release,deadline";

fn deadlines(xml: String) -> (Vec<Option<f64>>, Vec<String>) {
    let table = orders(xlsx(&[("Sheet1", xml)])).unwrap();
    (table.orders.iter().map(|order| order.deadline_s.map(|time| time.0)).collect(), table.warnings)
}

#[test]
fn a_formula_counts_by_its_value_and_is_refused_without_one() {
    let with = |cell: &str| sheet(&format!("{HEADER},note\n1,A,1,2,10,{cell},{{B2}}"));
    assert_eq!(deadlines(with("{F2+30}40")), (vec![Some(40.0)], vec![]));
    assert_refused(orders(xlsx(&[("a", with("{F2+30}"))])), &["line 2: deadline is the formula \"=F2+30\""]);
    assert_refused(orders(xlsx(&[("a", with("#REF!"))])), &["line 2: deadline is #REF!"]);
    assert_says(&deadlines(with("{F2+30}0")).1, "never computed");
    assert_says(&deadlines(with("#N/A")).1, "counts as an empty cell (line 2)");
}

#[test]
fn a_cell_that_is_merged_over_rows_holds_for_each() {
    let merged = |range: &str| {
        let ranges = format!("</sheetData><mergeCells><mergeCell ref=\"{range}\"/></mergeCells>");
        sheet(&format!("{HEADER}\n1,A,1,2,5,90\n2,A,1,2,5\n3,A,1,2,5\n4,A,1,2,5"))
            .replace("</sheetData>", &ranges)
    };
    assert_eq!(deadlines(merged("G2:G4")), (vec![Some(90.0), Some(90.0), Some(90.0), None], vec![]));
    assert_says(
        &deadlines(merged("F5:G5")).1,
        "merged across columns count for the first column only (line 5)",
    );
}

#[test]
fn numbers_that_are_stored_as_text_follow_the_other_text() {
    let with = |cells: &str| sheet(&format!("{HEADER},max_detour\n1,A,1,2,{cells}"));
    // A number that is stored as one has a decimal point, and shows nothing about the text.
    let table = orders(xlsx(&[("a", with("1.125,'2.500,'1;5").replace("1;5", "1,5"))])).unwrap();
    assert_eq!((table.orders[0].release_s.0, table.orders[0].deadline_s.unwrap().0), (1.125, 2500.0));
    assert_says(&deadlines(with("1,'2.500,1.5")).1, "\"2.500\" on line 2 is read as 2.5");
}

#[test]
fn a_column_may_lie_in_the_last_one_of_the_sheet() {
    let far = |row: usize, text: &str| {
        format!("<c r=\"XFD{row}\" t=\"inlineStr\"><is><t>{text}</t></is></c></row>")
    };
    // Kept with the empty cells before them, these rows would be over the limit on a file's size.
    let rows: String = (1..=20_000).map(|id| format!("{id},A,1,2,5\n")).collect();
    let xml = sheet(&format!("id,provider,origin,destination,release\n{rows}"));
    let mut parts: Vec<_> = xml.split("</row>").map(String::from).collect();
    for (part, row) in parts.iter_mut().zip(1..=20_001) {
        *part += &far(row, if row == 1 { "deadline" } else { "70" });
    }
    assert_eq!(deadlines(parts.concat()).0, vec![Some(70.0); 20_000]);
}
