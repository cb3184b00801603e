//! Unpacks gzip, and refuses by name the other formats that a table may come in.

use std::io::Read;

use flate2::read::MultiGzDecoder;

use crate::{Error, ErrorKind, limits};

/// The bytes inside a gzip file, or else the same bytes. Errors lack the file's name.
pub(crate) fn unpack(bytes: Vec<u8>) -> Result<Vec<u8>, Error> {
    if !bytes.starts_with(b"\x1f\x8b") {
        return Ok(bytes);
    }
    let unpacked = || MultiGzDecoder::new(&bytes[..]).take(limits::DATA_FILE_BYTES + 1);
    let damaged = |cause| {
        let message = format!("is a gzip file that is damaged or cut short: {cause}");
        Error::new(ErrorKind::File, message).with_help("download or pack it again")
    };
    // A first pass finds the size, so that a file past the limit takes no memory.
    let size = std::io::copy(&mut unpacked(), &mut std::io::sink()).map_err(damaged)?;
    if size > limits::DATA_FILE_BYTES {
        let message =
            format!("unpacks to more than the limit of {} MiB", limits::DATA_FILE_BYTES >> 20);
        return Err(Error::new(ErrorKind::Limit, message));
    }
    let mut inside = Vec::with_capacity(size as usize);
    unpacked().read_to_end(&mut inside).map_err(damaged)?;
    Ok(inside)
}

/// Refuses a format that is known and not read. Errors lack the file's name.
pub(crate) fn refuse_foreign(bytes: &[u8]) -> Result<(), Error> {
    const UNPACK: &str = "unpack it; of packed files, only .gz is read";
    const EXPORT: &str = "export the table as CSV";
    const RESAVE: &str = "if it holds a table, open it in a spreadsheet and save it as .xlsx or CSV; if a \
        download failed, try it again";
    const FORMATS: [(usize, &[u8], &str, &str); 11] = [
        (257, b"ustar", "a tar archive", UNPACK),
        (4, b"1AY&SY", "a bzip2 file", UNPACK),
        (0, b"\xfd7zXZ", "an xz file", UNPACK),
        (0, b"\x28\xb5\x2f\xfd", "a Zstandard file", UNPACK),
        (0, b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
        (0, b"PAR1\x15", "a Parquet file", EXPORT),
        (0, b"%PDF-", "a PDF file", EXPORT),
        (0, b"<!doctype html", "a web page", RESAVE),
        (0, b"<html", "a web page", RESAVE),
        (0, b"<table", "a web page", RESAVE),
        (0, b"<?xml", "an XML file", RESAVE),
    ];
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii_start();
    let found = FORMATS.iter().find(|&&(at, mark, ..)| {
        bytes.get(at..at + mark.len()).is_some_and(|own| own.eq_ignore_ascii_case(mark))
            // Text may hold the word that marks a tar archive, but no NUL before it.
            && (at < 257 || bytes[at - 1] == 0)
    });
    found.map_or(Ok(()), |(.., what, help)| {
        Err(Error::new(ErrorKind::File, format!("is {what}")).with_help(*help))
    })
}
