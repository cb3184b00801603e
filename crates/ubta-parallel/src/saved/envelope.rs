//! The wrapping of every saved file: its kind, its format and a checksum, on one line of JSON.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};
use ubta_core::{Error, Result};

/// Raise it when an older version could misread a new file, and go on reading every earlier format.
///
/// Format 2 only adds to format 1: a plan's coupling, period, anchor and controls, new cells, and a shard's tuning.
const FORMAT: u64 = 2;

pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// How every file starts, up to its kind.
const OPENING: &[u8] = br#"{"ubta":""#;

const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Checkpoint,
    Shard,
    Plan,
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Checkpoint => "checkpoint",
            Self::Shard => "shard",
            Self::Plan => "plan",
        })
    }
}

/// A later format may change anything but the first two keys.
#[derive(Deserialize)]
struct Envelope<'a> {
    ubta: String,
    format: u64,
    #[serde(borrow)]
    checksum: Option<&'a RawValue>,
    #[serde(borrow)]
    content: Option<&'a RawValue>,
}

/// The SHA-256 of some bytes, in hexadecimal.
pub(crate) fn digest(bytes: impl AsRef<[u8]>) -> String {
    digest_of_parts([bytes])
}

/// That of these bytes, one part after another.
pub(crate) fn digest_of_parts(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let hash = parts.into_iter().fold(Sha256::new(), Sha256::chain_update);
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The bytes of a file with this content.
pub(crate) fn seal(kind: Kind, content: &impl Serialize) -> Vec<u8> {
    let content = serde_json::to_string(content).expect("saved content is plain data");
    let checksum = digest(&content);
    let head = format!(r#""ubta":"{kind}","format":{FORMAT},"checksum":"{checksum}""#);
    format!("{{{head},\"content\":{content}}}\n").into_bytes()
}

/// The content of a file, if it is whole and of this kind.
pub(crate) fn read<T: DeserializeOwned>(path: &Path, kind: Kind) -> Result<T> {
    let refuse = |reason: String| Error::file(path.display(), reason);
    let unreadable = |error: io::Error| refuse(format!("cannot be read: {error}"));
    let (mut file, mut bytes) = start(path).map_err(unreadable)?;
    if bytes.is_empty() {
        return Err(refuse(format!("is empty: it is not a {kind}, or it was cut short")));
    }
    if !agrees(&bytes, OPENING) {
        return Err(refuse(format!("is not a ubta {kind}")));
    }
    file.read_to_end(&mut bytes).map_err(unreadable)?;

    let envelope: Envelope = match serde_json::from_slice(without_mark(&bytes)) {
        Ok(envelope) => envelope,
        Err(error) if error.is_eof() || !bytes.trim_ascii_end().ends_with(b"}") => {
            return Err(refuse(format!("is cut short: it ends after {} bytes", bytes.len())));
        }
        Err(error) => return Err(refuse(format!("is corrupt: {error}"))),
    };
    let Envelope { ubta: found, format, checksum, content } = envelope;
    if found != kind.to_string() {
        return Err(refuse(format!("is a {}, not a {kind}", found.escape_debug())));
    }
    if format > FORMAT {
        return Err(refuse(format!(
            "has the newer format {format}, and ubta {VERSION} reads up to format {FORMAT}: \
             open it with a later version"
        )));
    }
    let content = content.map_or("", RawValue::get);
    let checksum = checksum.map_or("", RawValue::get).trim_matches('"');
    if format == 0 || checksum != digest(content) {
        return Err(refuse("is corrupt, or was edited: its checksum does not match".to_owned()));
    }
    serde_json::from_str(content).map_err(|error| refuse(format!("is corrupt: {error}")))
}

/// Whether a file is empty, or starts as one of this kind does.
pub(super) fn is_replaceable(path: &Path, kind: Kind) -> bool {
    let opening = [OPENING, kind.to_string().as_bytes()].concat();
    start(path).is_ok_and(|(_, bytes)| agrees(&bytes, &opening))
}

/// The first bytes only, so that a huge file of something else is not read.
fn start(path: &Path) -> io::Result<(File, Vec<u8>)> {
    // To open a pipe would wait for a writer.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not an ordinary file"));
    }
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    (&mut file).take(64).read_to_end(&mut bytes)?;
    Ok((file, bytes))
}

/// Whether the bytes, less any spacing, follow `opening` for as long as both last.
fn agrees(bytes: &[u8], opening: &[u8]) -> bool {
    let mut solid =
        without_mark(bytes).iter().filter(|byte| !byte.is_ascii_whitespace()).peekable();
    (bytes.is_empty() || solid.peek().is_some()) && solid.zip(opening).all(|(a, b)| a == b)
}

fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes)
}
