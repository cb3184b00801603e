//! The value of `--vary`.

use ubta::Variation;

use super::values::assignment;

const MAX_SETTINGS: usize = Variation::MAX_SETTINGS;

/// Parses `key=a,b,c`, where a value may be a range of whole numbers such as `2..5`.
pub fn variation(text: &str) -> Result<Variation, String> {
    let (key, list) = assignment(text)
        .map_err(|_| "it must be a key, `=` and values, such as queue.servers=2,3,4".to_owned())?;
    let mut values = Vec::new();
    for value in split(&list) {
        let ends = value.split_once("..").map(|(a, b)| (a.trim().parse(), b.trim().parse()));
        match ends {
            _ if value.is_empty() => return Err("one of its values is empty".to_owned()),
            Some((Ok::<i64, _>(first), Ok::<i64, _>(last))) => {
                if first > last || first.abs_diff(last) >= MAX_SETTINGS as u64 {
                    return Err(format!("a range must rise, by less than {MAX_SETTINGS}"));
                }
                values.extend((first..=last).map(|number| number.to_string()));
            }
            _ if values.iter().any(|earlier| earlier == value) => {
                return Err(format!("{value} is given twice"));
            }
            _ => values.push(value.to_owned()),
        }
    }
    Ok(Variation::new(key, values))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_outer_commas_separate_values() {
        let text = "service = gamma(mean=1, sd=2), data(file='a),b.csv'),[[1, 0], [0, 1]], 2..4";
        let values =
            ["gamma(mean=1, sd=2)", "data(file='a),b.csv')", "[[1, 0], [0, 1]]", "2", "3", "4"];
        assert_eq!(variation(text), Ok(Variation::new("service", values)));
    }
}
