//! The keys of `choose`, and the values that each may have.

use std::collections::HashSet;

use super::values::listed_values;
use crate::{
    Error, ErrorKind, Place,
    document::{self, Item, Value},
    formula, limits, syntax,
    wording::quoted,
};

/// The key of a schedule's servers. In a network a station's name follows it.
const ROTA: &str = "schedule.servers";

/// A key that the search chooses.
#[derive(Clone, Debug)]
pub struct Choice {
    /// As `--set` takes it.
    pub key: String,
    /// As `--set` takes them. Numbers are in rising order.
    pub values: Vec<String>,
    /// The same, if all are numbers.
    pub numbers: Option<Vec<f64>>,
    /// If it gets a value for each interval of a schedule: a measure of the servers that are busy then.
    pub load: Option<String>,
    /// Where it is named.
    pub place: Place,
}

/// Adds the choices of a table. TOML reads a dotted key with no quotes as tables within tables.
pub(super) fn read(table: &Item, prefix: &str, choices: &mut Vec<Choice>) -> Result<(), Error> {
    for item in table.entries()? {
        let key = format!("{prefix}{}", item.key.trim());
        if matches!(item.value, Value::Table(_)) {
            read(item, &format!("{key}."), choices)?;
        } else if choices.iter().any(|own| own.key == key) {
            let message = format!("{} is chosen twice", quoted(&key));
            return Err(Error::invalid(message).at(&item.key_place));
        } else if choices.len() == limits::CHOSEN_KEYS {
            let message = format!("at most {} keys can be chosen", limits::CHOSEN_KEYS);
            return Err(Error::new(ErrorKind::Limit, message).at(&item.key_place));
        } else {
            choices.push(Choice::new(key, item)?);
        }
    }
    Ok(())
}

impl Choice {
    fn new(key: String, item: &Item) -> Result<Self, Error> {
        let refuse = |cause: &str| {
            Error::invalid(format!("{} cannot be chosen: {cause}", quoted(&key)))
                .with_help("give a range of whole numbers such as \"2..12\", or values such as \"0.5, 1, 2\"")
                .at(&item.place)
        };
        let value = |own: &Item| match &own.value {
            Value::Text(text) => text.trim().to_owned(),
            _ => document::value(own),
        };
        let mut values = match &item.value {
            Value::Text(text) => {
                let values =
                    listed_values(text, limits::CHOSEN_VALUES).map_err(|own| refuse(&own))?;
                let mut seen = HashSet::new();
                if let Some(twin) = values.iter().find(|&own| !seen.insert(own)) {
                    return Err(refuse(&format!("{twin} is given twice")));
                }
                values
            }
            Value::List(items) => items.iter().map(value).collect(),
            _ => vec![value(item)],
        };
        if values.is_empty() || values.iter().any(String::is_empty) {
            return Err(refuse("its list of values is empty, or has an empty one"));
        }
        if values.len() > limits::CHOSEN_VALUES {
            return Err(refuse(&format!("it has over {} values", limits::CHOSEN_VALUES)));
        }
        let is_range =
            |own: &&String| own.contains("..") && own.chars().all(|c| " +-.0123456789".contains(c));
        if let Some(range) = values.iter().find(is_range) {
            return Err(refuse(&format!(
                "{range} is no range of whole numbers, in quotes by itself"
            )));
        }
        let number =
            |text: &String| syntax::parse(text).and_then(|own| formula::constant(&own)).ok();
        let mut numbers = Option::<Vec<f64>>::from_iter(values.iter().map(number));
        if let Some(numbers) = &mut numbers {
            let mut pairs = Vec::from_iter(numbers.iter().copied().zip(values));
            pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
            pairs.dedup_by(|a, b| a.0 == b.0);
            (*numbers, values) = pairs.into_iter().unzip();
        }
        let station = key.strip_prefix(ROTA).and_then(|rest| match rest {
            "" => Some(String::new()),
            rest => Some(format!("{}.", rest.strip_prefix('.')?)),
        });
        let load =
            station.filter(|_| numbers.is_some()).map(|own| format!("time_average(`{own}busy`)"));
        Ok(Self { key, values, numbers, load, place: item.key_place.clone() })
    }
}
