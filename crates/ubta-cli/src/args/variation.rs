//! The value of `--vary`.

use ubta::Variation;
use ubta::modelfile::listed_values;

use super::values::assignment;

/// Parses `key=a,b,c`, where a value may be a range of whole numbers such as `2..5`.
pub fn variation(text: &str) -> Result<Variation, String> {
    let (key, list) = assignment(text)
        .map_err(|_| "it must be a key, `=` and values, such as queue.servers=2,3,4".to_owned())?;
    Ok(Variation::new(key, listed_values(&list, Variation::MAX_SETTINGS)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_may_overlap_earlier_values_and_a_single_value_may_not() {
        assert_eq!(variation("servers=8,8..9"), Ok(Variation::new("servers", [8, 8, 9])));
        assert_eq!(variation("servers=8..9,8"), Err("8 is given twice".to_owned()));
    }

    #[test]
    fn only_outer_commas_separate_values() {
        let text = "service = gamma(mean=1, sd=2), data(file='a),b.csv'),[[1, 0], [0, 1]], 2..4";
        let values =
            ["gamma(mean=1, sd=2)", "data(file='a),b.csv')", "[[1, 0], [0, 1]]", "2", "3", "4"];
        assert_eq!(variation(text), Ok(Variation::new("service", values)));
    }
}
