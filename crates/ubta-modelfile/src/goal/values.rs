//! Lists of a key's values, as `--vary` and `choose` take them.

use std::collections::HashSet;

/// Parses `a,b,c`, where a value may be a range of whole numbers such as `2..5`, with at most so many members. A range
/// may overlap what comes before it.
pub fn listed_values(list: &str, longest: usize) -> Result<Vec<String>, String> {
    let (mut values, mut seen) = (Vec::new(), HashSet::new());
    for value in split(list) {
        let ends = value.split_once("..").map(|(a, b)| (a.trim().parse(), b.trim().parse()));
        let own = match ends {
            _ if value.is_empty() => return Err("one of its values is empty".to_owned()),
            Some((Ok::<i64, _>(first), Ok::<i64, _>(last))) => {
                if first > last {
                    return Err(format!("the range {value} is empty, since a range must rise"));
                }
                if first.abs_diff(last) >= longest as u64 {
                    return Err(format!("a range must rise, by less than {longest}"));
                }
                (first..=last).map(|number| number.to_string()).collect()
            }
            _ if seen.contains(value) => return Err(format!("{value} is given twice")),
            _ => vec![value.to_owned()],
        };
        seen.extend(own.iter().cloned());
        values.extend(own);
    }
    Ok(values)
}

/// Splits at the commas that are outside all brackets and quotes.
fn split(list: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quote) = (0usize, None);
    let separates = move |c: char| {
        match (c, quote) {
            (_, Some(open)) if c == open => quote = None,
            (_, Some(_)) => {}
            ('\'' | '"', None) => quote = Some(c),
            ('(' | '[' | '{', None) => depth += 1,
            (')' | ']' | '}', None) => depth = depth.saturating_sub(1),
            _ => return c == ',' && depth == 0,
        }
        false
    };
    list.split(separates).map(str::trim)
}
