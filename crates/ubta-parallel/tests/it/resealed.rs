use sha2::{Digest, Sha256};

/// A saved file's text with its content edited, and a checksum to match.
pub fn resealed(text: &str, edit: impl FnOnce(&str) -> String) -> String {
    let (head, rest) = text.split_once(r#""checksum":""#).unwrap();
    let content = edit(rest.split_once(r#""content":"#).unwrap().1.strip_suffix("}\n").unwrap());
    let checksum: String =
        Sha256::digest(&content).iter().map(|byte| format!("{byte:02x}")).collect();
    format!(r#"{head}"checksum":"{checksum}","content":{content}}}"#) + "\n"
}
