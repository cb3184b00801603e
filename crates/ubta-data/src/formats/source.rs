//! An open data file, and the ways in which it might be cut into cells.

use super::delimited::{self, Separator};
use super::grid::Grid;
use super::workbook::{Workbook, ZeroFormulas, is_workbook};
use super::{container, levels};
use crate::text::same_name;
use crate::wording::{list, quoted, suggest};
use crate::{DataFile, Error, limits, text};

pub(crate) struct Source<'a> {
    pub file: &'a DataFile,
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

impl<'a> Source<'a> {
    pub fn open(file: &'a DataFile) -> Result<Self, Error> {
        let name = text::display(&file.path);
        let bytes = file.content.clone().map_or_else(
            || text::bytes(&file.path, limits::DATA_FILE_BYTES),
            |text| Ok(text.into_bytes()),
        )?;
        let bytes = container::unpack(bytes).map_err(|error| error.of_file(&name))?;
        if is_workbook(&bytes) {
            return Self::workbook(file, name, bytes);
        }
        container::refuse_foreign(&bytes).map_err(|error| error.of_file(&name))?;
        let mut text = text::decode(bytes, &name)?;
        if let Some(sheet) = &file.sheet {
            let message = format!("{name} is not a workbook, so it has no sheet {}", quoted(sheet));
            return Err(Error::data(message));
        }
        let declared = delimited::take_declared(&mut text);
        let completed = || {
            let text = file.has_header.then_some(&mut text)?;
            delimited::complete_r_table(text).or_else(|| delimited::complete_short_header(text))
        };
        let separators = match declared.or_else(completed) {
            Some(declared) => vec![declared],
            None => Separator::USUAL.to_vec(),
        };
        if text.trim().is_empty() {
            return Err(Error::data(format!("{name} is empty")));
        }
        let layouts = separators.into_iter().map(Layout::Text).collect();
        Ok(Self { file, name, content: Content::Text(text), layouts })
    }

    fn workbook(file: &'a DataFile, name: String, bytes: Vec<u8>) -> Result<Self, Error> {
        let wanted = file.sheet.as_deref();
        let workbook = Workbook::open(bytes).map_err(|error| error.of_file(&name))?;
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
        Ok(Self { file, name, content: Content::Workbook(Box::new(workbook)), layouts })
    }

    /// Frees the file's bytes, and gives what is known of the formulas in the last grid.
    pub fn close(self) -> ZeroFormulas {
        match self.content {
            Content::Workbook(workbook) => workbook.zero_formulas,
            Content::Text(_) => ZeroFormulas::default(),
        }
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
        .and_then(levels::join)
        .map_err(|error| error.of_file(&self.name))
    }

    /// The top of the file in each of its layouts, and the error of the likeliest layout that failed.
    pub fn previews(&mut self) -> (Vec<(Layout, Grid)>, Option<Error>) {
        let mut faults = Vec::new();
        let mut previews = Vec::new();
        for layout in self.layouts.clone() {
            match self.grid(&layout, limits::HEADER_ROWS) {
                Ok(grid) => previews.push((layout, grid)),
                Err(error) => faults.push((self.support_for(&layout), error)),
            }
        }
        (previews, faults.into_iter().rev().max_by_key(|fault| fault.0).map(|fault| fault.1))
    }

    /// How often the top of the text has the layout's separator.
    fn support_for(&self, layout: &Layout) -> usize {
        match (&self.content, layout) {
            (Content::Text(text), &Layout::Text(Separator::Byte(separator))) => {
                text.bytes().take(1 << 16).filter(|&byte| byte == separator).count()
            }
            _ => 0,
        }
    }

    /// The error for a workbook in which all these sheets fit.
    pub fn several_sheets<'l>(&self, layouts: impl Iterator<Item = &'l Layout>) -> Error {
        let sheets = list(layouts.filter_map(|layout| match layout {
            Layout::Sheet(sheet) => Some(sheet.as_str()),
            Layout::Text(_) => None,
        }));
        let help = match self.file.sheet {
            Some(_) => "spell its name exactly".to_owned(),
            None => format!("choose one with {}", self.file.option("sheet")),
        };
        Error::data(format!("{} has several sheets that fit: {sheets}", self.name)).with_help(help)
    }

    /// What messages call the table that `layout` picks.
    pub fn title(&self, layout: &Layout) -> String {
        match layout {
            Layout::Text(_) => self.name.clone(),
            Layout::Sheet(sheet) => format!("{}, sheet {}", self.name, quoted(sheet)),
        }
    }
}
