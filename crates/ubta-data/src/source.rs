//! An open data file, and the ways in which it might be cut into cells.

use std::path::Path;

use crate::{
    Error,
    delimited::{self, Separator},
    grid::Grid,
    limits,
    name::same_name,
    text,
    wording::{quoted, suggest},
    workbook::{Workbook, is_workbook},
};

pub(crate) struct Source {
    pub name: String,
    content: Content,
    /// The layouts worth trying, the likeliest first.
    pub layouts: Vec<Layout>,
}

enum Content {
    Text(String),
    Workbook(Box<Workbook>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    Text(Separator),
    Sheet(String),
}

impl Source {
    pub fn open(path: &Path, sheet: Option<&str>) -> Result<Self, Error> {
        let name = text::display(path);
        let bytes = text::read(path, limits::DATA_FILE_BYTES)?;
        if is_workbook(&bytes) {
            return Self::workbook(name, bytes, sheet);
        }
        let mut text = text::decode(bytes, &name)?;
        if let Some(sheet) = sheet {
            let message = format!("{name} is not a workbook, so it has no sheet {}", quoted(sheet));
            return Err(Error::data(message));
        }
        let declared = delimited::take_declared(&mut text);
        let separators = match declared.or_else(|| delimited::complete_r_table(&mut text)) {
            Some(declared) => vec![declared],
            None => Separator::USUAL.to_vec(),
        };
        if text.trim().is_empty() {
            return Err(Error::data(format!("{name} is empty")));
        }
        Ok(Self {
            name,
            content: Content::Text(text),
            layouts: separators.into_iter().map(Layout::Text).collect(),
        })
    }

    fn workbook(name: String, bytes: Vec<u8>, wanted: Option<&str>) -> Result<Self, Error> {
        let workbook = Workbook::open(bytes).map_err(|error| about(&name, &error))?;
        let sheets = workbook.sheets();
        let exact = sheets.iter().any(|(sheet, _)| Some(sheet.as_str()) == wanted);
        let goes_by =
            |sheet: &str, name| if exact { sheet == name } else { same_name(sheet, name) };
        let layouts: Vec<_> = sheets
            .iter()
            .filter(|(sheet, visible)| wanted.map_or(*visible, |wanted| goes_by(sheet, wanted)))
            .map(|(sheet, _)| Layout::Sheet(sheet.clone()))
            .collect();
        if layouts.is_empty() {
            let wanted = wanted.unwrap_or_default();
            let names = sheets.iter().map(|(sheet, _)| sheet.as_str());
            return Err(Error::data(format!("{name} has no sheet {}", quoted(wanted)))
                .with_help(suggest(wanted, "its sheets are", names)));
        }
        Ok(Self { name, content: Content::Workbook(Box::new(workbook)), layouts })
    }

    pub fn is_workbook(&self) -> bool {
        matches!(self.content, Content::Workbook(_))
    }

    /// The first `rows` rows, as `layout` cuts them.
    pub fn grid(&mut self, layout: &Layout, rows: usize) -> Result<Grid, Error> {
        match (&mut self.content, layout) {
            (Content::Text(text), Layout::Text(by)) => delimited::split(text, *by, rows),
            (Content::Workbook(workbook), Layout::Sheet(sheet)) => workbook.grid(sheet, rows),
            _ => Ok(Grid::default()),
        }
        .map_err(|error| about(&self.name, &error))
    }

    /// The top of the file in each of its layouts, and the first fault met in any other.
    pub fn previews(&mut self) -> (Vec<(Layout, Grid)>, Option<Error>) {
        let mut fault = None;
        let mut previews = Vec::new();
        for layout in self.layouts.clone() {
            match self.grid(&layout, limits::HEADER_ROWS) {
                Ok(grid) => previews.push((layout, grid)),
                Err(error) => fault = fault.or(Some(error)),
            }
        }
        (previews, fault)
    }

    /// What messages call the table that `layout` picks.
    pub fn title(&self, layout: &Layout) -> String {
        match layout {
            Layout::Text(_) => self.name.clone(),
            Layout::Sheet(sheet) => format!("{}, sheet {}", self.name, quoted(sheet)),
        }
    }
}

fn about(name: &str, error: &Error) -> Error {
    let named = Error::new(error.kind(), format!("{name} {error}"));
    match error.help() {
        Some(help) => named.with_help(help),
        None => named,
    }
}
