//! The folders that a page leaves out. It is made to be sent on, and they would show how its author's disk is laid out.

use crate::outcome::Outcome;

const SEPARATORS: [char; 2] = ['/', '\\'];

/// Whether it is absolute on any system, since a page may be made from another's shards.
fn is_absolute(path: &str) -> bool {
    let after_drive =
        path.strip_prefix(|c: char| c.is_ascii_alphabetic()).and_then(|own| own.strip_prefix(':'));
    after_drive.unwrap_or(path).starts_with(SEPARATORS)
}

/// The folder of an absolute path, with the separator that ends it.
fn folder(path: &str) -> Option<&str> {
    path.rfind(SEPARATORS).filter(|_| is_absolute(path)).map(|last| &path[..=last])
}

/// The same path, without its folder if that is absolute.
pub fn file_name(path: &str) -> &str {
    &path[folder(path).map_or(0, str::len)..]
}

/// The value of each `file=` in some text.
fn files(text: &str) -> impl Iterator<Item = &str> {
    text.split("file").skip(1).filter_map(|rest| {
        let rest = rest.trim_start().strip_prefix('=')?.trim_start();
        let quote = ["'", "\"", "\\\""].into_iter().find(|own| rest.starts_with(own))?;
        rest[quote.len()..].split(quote).next()
    })
}

/// The absolute folders of the model and of its data, longest first. A root alone is left, since it tells nothing.
pub fn folders(outcome: &Outcome) -> Vec<String> {
    let cases = &outcome.study.cases;
    let values = cases.iter().flat_map(|case| &case.setting).map(|own| &*own.1);
    let texts = cases.iter().map(|case| &*case.model).chain(values.clone());
    let paths = texts.flat_map(files).chain(values).chain([&*outcome.study.file]);
    let own = outcome.folder.iter().filter(|own| is_absolute(own));
    let own = own
        .flat_map(|own| SEPARATORS.map(|end| format!("{}{end}", own.trim_end_matches(SEPARATORS))));
    // A model's text has each backslash twice.
    let spellings =
        paths.filter_map(folder).flat_map(|own| [own.to_owned(), own.replace("\\\\", "\\")]);
    let mut all = Vec::from_iter(spellings.chain(own).filter(|own| own.len() > 2));
    all.sort_by(|a, b| b.len().cmp(&a.len()).then(a.cmp(b)));
    all.dedup();
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_absolute_path_loses_its_folder() {
        let paths = ["/home/my logs/a.csv", r"C:\logs\a.csv", "logs/a.csv", "a.csv"];
        assert_eq!(paths.map(file_name), ["a.csv", "a.csv", "logs/a.csv", "a.csv"]);
        let text = r#"x = "data(file='/a/b.csv', where='profile') / data(file = \"/c/d.csv\")""#;
        assert_eq!(Vec::from_iter(files(text)), ["/a/b.csv", "/c/d.csv"]);
    }
}
