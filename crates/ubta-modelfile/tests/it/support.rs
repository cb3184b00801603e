//! Ways to load a model or some data from text.

use std::io::{Cursor, Write};

use ubta_core::{Isa, Side, Stream};
use ubta_modelfile::{Error, Model, ModelFile};

pub fn model(text: &str) -> Result<Model, Error> {
    ModelFile::parse(text, "model.toml", "")?.model()
}

/// The model in `text`, beside a file called `data.csv` with these bytes.
pub fn model_with(bytes: impl AsRef<[u8]>, text: &str) -> Result<Model, Error> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data.csv"), bytes).unwrap();
    ModelFile::parse(text, "model.toml", folder.path())?.model()
}

pub fn queue(arrivals: &str, service: &str, servers: usize, formula: &str) -> String {
    format!(
        "[queue]\narrivals = '{arrivals}'\nservice = '''{service}'''\nservers = {servers}\n\
         [measure]\nm = '{formula}'"
    )
}

/// A model that resamples `data(file='data.csv', …)`.
pub fn resampling(bytes: impl AsRef<[u8]>, arguments: &str) -> Result<Model, Error> {
    let noise = format!("noise.u = '''data(file='data.csv', {arguments})'''");
    model_with(bytes, &format!("[chain]\nstart.x = 0\nnext.x = 'u'\n{noise}"))
}

/// The numbers that a model took from its one file. Its identity ends with them.
pub fn numbers(model: &Model) -> Vec<f64> {
    let identity = model.identity();
    let (words, _) = identity[model.text().len() + 1..].as_chunks();
    words[1..].iter().map(|&word| f64::from_le_bytes(word)).collect()
}

#[track_caller]
pub fn values(bytes: impl AsRef<[u8]>, arguments: &str) -> Vec<f64> {
    numbers(&resampling(bytes, arguments).unwrap())
}

pub fn codes(model: &Model) -> Vec<&'static str> {
    model.warnings().iter().map(|warning| warning.code()).collect()
}

/// Checks for an error whose message and help hold all of `parts` between them.
#[track_caller]
pub fn refused<T: std::fmt::Debug>(result: Result<T, Error>, parts: &[&str]) -> Error {
    let error = result.expect_err("it should be refused");
    let text = format!("{error}\n{}", error.help().unwrap_or_default());
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in {text:?}");
    }
    error
}

/// What a model measures in its first steps, as `values[(output * steps + step) * width + lane]`.
pub fn trace(model: &Model, isa: Isa, width: usize, steps: usize) -> Vec<f64> {
    let process = model.process();
    let mut lanes = process.lanes(width, isa);
    let mut values = vec![0.0; process.outputs() * steps * width];
    lanes.draw(&mut Stream::new(1).with_isa(isa), steps);
    lanes.advance(Side::Leader, 0..steps, Some(&mut values));
    values
}

pub fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// An `.xlsx` file. Rows are lines and `|` parts cells. A number after `@` is shown as a date and time,
/// `=1+1` is a formula with no saved value, and a sheet whose name starts with a dot is hidden.
pub fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    workbook_from(1900, sheets)
}

/// The same, with days counted from the start of the year `epoch`.
pub fn workbook_from(epoch: u32, sheets: &[(&str, &str)]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let cell =
        |(text, column): (&str, char), row| match (text.strip_prefix('@'), text.parse::<f64>()) {
            (Some(days), _) => format!("<c r='{column}{row}' s='1'><v>{days}</v></c>"),
            (_, Ok(_)) => format!("<c r='{column}{row}'><v>{text}</v></c>"),
            _ if text.starts_with('=') => {
                format!("<c r='{column}{row}'><f>{}</f><v/></c>", &text[1..])
            }
            _ if text.starts_with('#') => format!("<c r='{column}{row}' t='e'><v>{text}</v></c>"),
            _ => format!("<c r='{column}{row}' t='inlineStr'><is><t>{text}</t></is></c>"),
        };
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut part = |name: &str, xml: String| {
        let stored = zip::write::SimpleFileOptions::default()
            .compression_method(zip::CompressionMethod::Stored);
        zip.start_file(name, stored).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    };
    let relation = |id: &str, kind: &str, target: &str| {
        format!("<Relationship Id='{id}' Type='{RELATIONS}/{kind}' Target='{target}'/>")
    };
    let (mut list, mut relations) = (String::new(), String::new());
    for (id, (name, rows)) in (1..).zip(sheets) {
        let row = |(line, number): (&str, u32)| {
            let cells: String = line.split('|').zip('A'..).map(|c| cell(c, number)).collect();
            format!("<row r='{number}'>{cells}</row>")
        };
        let rows: String = rows.lines().zip(1..).map(row).collect();
        part(
            &format!("xl/worksheets/{id}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        );
        let state = if name.starts_with('.') { "hidden" } else { "visible" };
        list += &format!("<sheet name='{name}' sheetId='{id}' state='{state}' r:id='r{id}'/>");
        relations += &relation(&format!("r{id}"), "worksheet", &format!("worksheets/{id}.xml"));
    }
    let root = relation("r", "officeDocument", "xl/workbook.xml");
    part("_rels/.rels", format!("<Relationships>{root}</Relationships>"));
    part(
        "xl/workbook.xml",
        format!(
            "<workbook xmlns:r='{RELATIONS}'><workbookPr date1904='{}'/><sheets>{list}</sheets></workbook>",
            epoch == 1904
        ),
    );
    part("xl/_rels/workbook.xml.rels", format!("<Relationships>{relations}</Relationships>"));
    part(
        "xl/styles.xml",
        "<styleSheet><cellXfs><xf numFmtId='0'/><xf numFmtId='22'/></cellXfs></styleSheet>".into(),
    );
    zip.finish().unwrap().into_inner()
}

pub fn file(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The same archive, with one of its parts changed.
pub fn edited(archive: &[u8], part: &str, edit: impl Fn(String) -> String) -> Vec<u8> {
    let mut old = zip::ZipArchive::new(std::io::Cursor::new(archive)).unwrap();
    let mut new = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let text = std::io::read_to_string(old.by_name(part).unwrap()).unwrap();
    let changed = old.index_for_name(part).unwrap();
    for index in (0..old.len()).filter(|&index| index != changed) {
        new.raw_copy_file(old.by_index(index).unwrap()).unwrap();
    }
    new.start_file(part, zip::write::SimpleFileOptions::default()).unwrap();
    new.write_all(edit(text).as_bytes()).unwrap();
    new.finish().unwrap().into_inner()
}
