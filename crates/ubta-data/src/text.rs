//! Opens files, detects their encoding, and normalises text.

use std::{borrow::Cow, fs::File, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

use crate::{
    Error, ErrorKind,
    wording::{printable, quoted},
};

/// A text file's name as messages show it, and its text, if it has at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<(String, String), Error> {
    let name = display(path);
    decode(bytes(path, limit)?, &name).map(|text| (name, text))
}

/// Text from memory, limited and tidied as a file's is.
pub fn accept(text: &str, name: &str, limit: u64) -> Result<String, Error> {
    if text.len() as u64 > limit { Err(too_large(name, limit)) } else { Ok(tidy(text.to_owned())) }
}

/// A path as messages show it.
pub(crate) fn display(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

/// A file's bytes, if there are at most `limit`.
pub(crate) fn bytes(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let name = display(path);
    let unreadable = |cause| Error::new(ErrorKind::File, format!("cannot read {name}: {cause}"));
    let file = File::open(path).map_err(|cause| match similar_file(path) {
        Some(other) => unreadable(cause).with_help(format!("did you mean {}?", quoted(&other))),
        None => unreadable(cause),
    })?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > limit {
        return Err(too_large(&name, limit));
    }
    // A pipe has no size, so the limit also bounds the reading.
    let mut bytes = Vec::with_capacity(size as usize);
    let read = file.take(limit + 1).read_to_end(&mut bytes);
    if read.map_err(unreadable)? as u64 > limit {
        return Err(too_large(&name, limit));
    }
    Ok(bytes)
}

fn too_large(name: &str, limit: u64) -> Error {
    Error::new(ErrorKind::Limit, format!("{name} is larger than the limit of {} MiB", limit >> 20))
}

fn similar_file(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_str()?;
    let folder = Path::new(".").join(path.parent()?);
    let entries = folder.read_dir().ok()?.take(10_000).flatten();
    let mut names: Vec<_> =
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    let nearest = crate::wording::nearest(name, names.iter().map(String::as_str))?;
    // Names that share only their extension are half alike already.
    let stem = |name: &str| name.split('.').next().unwrap_or_default().to_owned();
    crate::wording::nearest(&stem(name), [stem(nearest).as_str()])?;
    (nearest != name).then(|| nearest.to_owned())
}

/// Decodes UTF-8, UTF-16 or Windows-1252, and [tidies](tidy) the text.
pub(crate) fn decode(bytes: Vec<u8>, name: &str) -> Result<String, Error> {
    let text = match Encoding::for_bom(&bytes).or_else(|| unmarked_utf16(&bytes)) {
        Some((encoding, mark)) if encoding != UTF_8 => {
            let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
            text.into_owned()
        }
        _ => String::from_utf8(bytes).unwrap_or_else(|error| with_code_page(error.as_bytes())),
    };
    let head = text.chars().take(4096);
    let controls = head.filter(|c| matches!(c, '\0'..='\x08' | '\x0e'..='\x19'));
    if controls.count() > 4 + text.len().min(4096) / 50 {
        let error = Error::new(ErrorKind::File, format!("{name} is not a text file"));
        return Err(error.with_help("save it as plain text, in UTF-8"));
    }
    Ok(tidy(text))
}

/// In UTF-16, every other byte of digits, separators and Latin letters is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let (pairs, _) = bytes[..bytes.len().min(1024)].as_chunks::<2>();
    [(UTF_16LE, 1), (UTF_16BE, 0)]
        .into_iter()
        .find(|&(_, high)| {
            let ascii = |pair: &&[u8; 2]| pair[high] == 0 && pair[1 - high] != 0;
            2 * pairs.iter().filter(ascii).count() > pairs.len()
        })
        .map(|(encoding, _)| (encoding, 0))
}

/// Reads whatever is not UTF-8 as Windows-1252, which also suits a file edited in both.
fn with_code_page(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

/// Makes every line end `\n`, and removes a byte-order mark, a DOS end-of-file mark and a
/// Markdown code fence. Lines keep their numbers.
fn tidy(mut text: String) -> String {
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
        text = text.replace('\r', "\n");
    }
    text.truncate(text.trim_end_matches(['\x1a', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.trim_start().starts_with("```")
        && let Some(inside) = text.trim_end().strip_suffix("```")
        && let Some(opening) = inside.find("```")
        && let Some(length) = inside[opening..].find('\n')
    {
        text = [&inside[..opening], &inside[opening + length..]].concat();
    }
    text
}

/// Whether a character shows as nothing.
pub fn is_blank(c: char) -> bool {
    c.is_whitespace()
        || matches!(c, '\0' | '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Folds spellings that look alike: full-width forms, no-break spaces, composed accents and
/// typographic dashes and apostrophes.
pub(crate) fn plain(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let fold = |c| match c {
        '−' | '–' | '‐' => '-',
        '’' | '‘' => '\'',
        '“' | '”' => '"',
        c => c,
    };
    // Compatibility folding would turn 10² into 102.
    let superscript = |c| matches!(c, '²' | '³' | '¹' | '\u{2070}'..='\u{209f}');
    if text.contains(superscript) {
        return text.nfc().map(fold).collect();
    }
    text.nfkc().map(fold).collect()
}

/// Whether a formula or a `where` condition can name this without backticks.
pub fn is_identifier(name: &str) -> bool {
    let is_keyword = ["and", "or", "not"].iter().any(|word| name.eq_ignore_ascii_case(word));
    leading_word(name) == Some(name) && !is_keyword
}

/// The identifier or keyword that `text` starts with. It may hold dots, which are common in the names of columns.
pub fn leading_word(text: &str) -> Option<&str> {
    let end = text.find(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | '.'));
    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        .then(|| &text[..end.unwrap_or(text.len())])
}

/// A name without its letter case and word separators, as names of columns and sheets are compared.
pub(crate) fn fold(name: &str) -> String {
    let name = plain(name).to_lowercase();
    name.replace(|c: char| c.is_whitespace() || matches!(c, '_' | '.' | '-'), "")
}

/// Whether two names differ only in letter case and in what separates their words.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    fold(a) == fold(b)
}
