//! What a zip archive holds, and whether it is safe to read, before a workbook is made of it.

use std::io::{BufReader, Cursor};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{locked, unreadable};
use crate::{Error, ErrorKind, limits, wording::list};

pub(super) type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    /// `stale` is whether it asks to be recalculated when it is opened.
    Xlsx {
        stale: bool,
    },
    Ods,
}

/// The format of a zip archive that is a workbook within the limits, and the bytes that it unpacks to.
pub(super) fn format(bytes: &[u8]) -> Result<(Format, u64), Error> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut size = 0u64;
    for part in 0..archive.len() {
        size = size.saturating_add(archive.by_index_raw(part).map_err(unreadable)?.size());
    }
    if size > limits::DATA_FILE_BYTES {
        let (size, limit) = (size >> 20, limits::DATA_FILE_BYTES >> 20);
        let message = format!("unpacks to {size} MiB; the limit is {limit} MiB");
        return Err(Error::new(ErrorKind::Limit, message).with_help("save it as CSV"));
    }
    let names =
        Vec::from_iter(archive.file_names().filter_map(|name| Some(name.ok()?.to_string())));
    let find = |end: &str| names.iter().find(|name| name.to_ascii_lowercase().ends_with(end));
    if find("encrypted-package").is_some() {
        return Err(locked());
    }
    if find("workbook.bin").is_some() {
        let error = Error::new(ErrorKind::File, "is an .xlsb workbook");
        return Err(error.with_help("save it as .xlsx or CSV"));
    }
    if find("content.xml").and(find("mimetype")).is_some() {
        let mut is_locked = false;
        each_tag(&mut archive, "META-INF/manifest.xml", |tag| {
            is_locked |= tag.local_name().as_ref() == "encryption-data"
        });
        return if is_locked { Err(locked()) } else { Ok((Format::Ods, size)) };
    }
    if find(".rels").is_none() {
        let message = format!("is a zip archive of {}", list(names.iter().map(String::as_str)));
        return Err(Error::new(ErrorKind::File, message).with_help("unpack it, and name one file"));
    }
    let mut stale = false;
    if let Some(workbook) = find("workbook.xml") {
        each_tag(&mut archive, workbook, |tag| {
            let asks = |name| matches!(attribute(tag, name).as_deref(), Some("1" | "true"));
            stale |= tag.local_name().as_ref() == "calcPr" && asks("fullCalcOnLoad");
        });
    }
    Ok((Format::Xlsx { stale }, size))
}

/// Stops at any fault, which the workbook's reader then meets and reports.
fn each_tag(archive: &mut Archive<'_>, part: &str, mut visit: impl FnMut(&BytesStart<'_>)) {
    let Ok(file) = archive.by_name(part) else { return };
    let (mut reader, mut buffer) =
        (quick_xml::Reader::from_reader(BufReader::new(file)), Vec::new());
    reader.config_mut().check_end_names = false;
    loop {
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag) | Event::Empty(tag)) => visit(&tag),
            Ok(Event::Eof) | Err(_) => return,
            Ok(_) => {}
        }
        buffer.clear();
    }
}

pub(super) fn attribute(tag: &BytesStart<'_>, name: &str) -> Option<String> {
    let raw = tag.try_get_attribute(name).ok()??.value;
    Some(quick_xml::escape::unescape(&raw).ok()?.into_owned())
}
