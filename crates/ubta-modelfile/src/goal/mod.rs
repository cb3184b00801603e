//! `[optimize]`: which keys to choose, at what cost, and for which targets. A run passes over it.

mod choice;
mod terms;
mod values;

use self::terms::Names;
pub use self::{
    choice::Choice,
    terms::{Target, Term},
    values::listed_values,
};
use crate::{
    Error, ModelFile, Place,
    document::{self, Item, Value},
    model::schedule,
    wording::{quoted, suggest},
};

pub(crate) const TABLE: &str = "optimize";

pub(crate) const KEYS: [&str; 4] = ["choose", "minimize", "subject_to", "in_every_interval"];

const EXAMPLE: &str = "{ \"queue.servers\" = \"1..20\" }";

/// The table, read against the model's measures.
#[derive(Clone, Debug)]
pub struct Goal {
    /// In the order of `choose`.
    pub choices: Vec<Choice>,
    /// What to minimise.
    pub cost: Term,
    /// Those for the whole cycle come first.
    pub targets: Vec<Target>,
    /// The names of all the file's measures. A vector has one for each row.
    pub measures: Vec<String>,
    /// The table as read.
    pub text: String,
    /// Where the cost is given, or else the table.
    pub place: Place,
    /// The file, with the same measures at every setting.
    pub file: ModelFile,
    /// The same with only those that the cost and the targets read.
    pub trimmed: ModelFile,
}

impl Goal {
    /// Reads the table of a file, which must have one.
    pub fn of(file: &ModelFile) -> Result<Self, Error> {
        let table = file.entry(TABLE).ok_or_else(|| {
            Error::invalid(format!("{} has no [optimize] table", file.name())).with_help(format!(
                "add one, with lines such as choose = {EXAMPLE} and subject_to = [\"mean_wait <= 30\"]"
            ))
        })?;
        table.allow(&KEYS)?;
        let (choose, mut choices) = (table.require("choose", EXAMPLE)?, Vec::new());
        choice::read(choose, "", &mut choices)?;
        if choices.is_empty() {
            return Err(Error::invalid("`choose` is empty")
                .with_help(format!("name a key and its values, as in {EXAMPLE}"))
                .at(&choose.place));
        }
        // A table's usual measures depend on the keys that it has.
        let mut filled = file.clone();
        for Choice { key, values, place, .. } in &choices {
            let error = |error: Error| match error.help() {
                Some(help) => Error::invalid(error.to_string()).with_help(help).at(place),
                None => Error::invalid(error.to_string()).at(place),
            };
            check_key(file, key).map_err(error)?;
            filled.set(key, &values[values.len() - 1]).map_err(error)?;
        }
        let measure = filled.measure()?;
        let (measures, entries): (Vec<_>, Vec<_>) =
            rows(&filled, &choices, &measure)?.into_iter().unzip();
        let names = Names::new(file.kind()?.0, &choices, &measures);
        let cost = match table.get("minimize") {
            Some(item) => names.cost(item)?,
            None => names.usual_cost().ok_or_else(|| {
                Error::invalid(
                    "[optimize] has no `minimize`, and no chosen key is a number to add up",
                )
                .with_help("give a cost, such as a measure's name")
                .at(&table.key_place)
            })?,
        };
        let mut targets =
            table.get("subject_to").map_or(Ok(Vec::new()), |own| names.targets(own, false))?;
        if let Some(item) = table.get("in_every_interval") {
            let own = names.targets(item, true)?;
            if !own.is_empty() && file.entry(schedule::TABLE).is_none() {
                return Err(Error::invalid("`in_every_interval` needs a [schedule]")
                    .with_help("for a model with none, use `subject_to`")
                    .at(&item.key_place));
            }
            targets.extend(own);
        }
        let place = table.get("minimize").map_or(&table.key_place, |own| &own.place).clone();
        let mut read = cost.measures.clone();
        read.extend(targets.iter().flat_map(Target::measures));
        Ok(Self {
            trimmed: file.with_measure(only(
                &measure,
                &Vec::from_iter(read.iter().map(|&row| entries[row])),
            )),
            file: file.with_measure(measure),
            text: document::print([table]),
            choices,
            cost,
            targets,
            measures,
            place,
        })
    }
}

/// Each measure's name, with the place of its entry in the table. Only a model shows which entries are vectors, so one is
/// built at the last values of the `choices`, or else at the first.
fn rows(
    filled: &ModelFile,
    choices: &[Choice],
    measure: &Item,
) -> Result<Vec<(String, usize)>, Error> {
    let at_first = || {
        let mut file = filled.clone();
        choices
            .iter()
            .try_for_each(|own| file.set(&own.key, &own.values[0]))
            .and_then(|()| file.model())
    };
    let keys = Vec::from_iter(measure.entries()?.iter().map(|own| own.key.clone()));
    let Ok(model) = filled.model().or_else(|_| at_first()) else {
        return Ok(keys.into_iter().zip(0..).collect());
    };
    let has = |name: &str| model.measures().iter().any(|own| own.name() == name);
    let of_entry = |(at, key): (usize, &String)| {
        let rows = (1..).map(|row| format!("{key}[{row}]")).take_while(|own| !has(key) && has(own));
        let rows = Vec::from_iter(rows);
        if rows.is_empty() { vec![key.clone()] } else { rows }
            .into_iter()
            .map(move |name| (name, at))
    };
    Ok(keys.iter().enumerate().flat_map(of_entry).collect())
}

/// Refuses a key that can be set, but to no effect or with an error that would not name the cause.
fn check_key(file: &ModelFile, key: &str) -> Result<(), Error> {
    let (name, ..) = file.kind()?;
    let Some(table) = file.entry(name) else { return Ok(()) };
    match Vec::from_iter(key.split('.').map(str::trim))[..] {
        [.., "parameters", own] if !table.uses(own) && !file.measure()?.uses(own) => {
            let known = table.get("parameters").map_or(Ok(&[][..]), Item::entries)?;
            Err(Error::invalid(format!("no formula uses the parameter {}", quoted(own)))
                .with_help(suggest(own, "the parameters are", known.iter().map(|own| &*own.key))))
        }
        [schedule::TABLE, _, ..] if file.entry(schedule::TABLE).is_none() => {
            Err(Error::invalid(format!("{} needs a [schedule]", quoted(key)))
                .with_help("for a model with none, choose the `servers` of its own table"))
        }
        [schedule::TABLE, "servers"] => match table
            .get("stations")
            .map_or(Ok(&[][..]), Item::entries)?
        {
            [first, _, ..] => Err(Error::invalid(
                "in a network, each station has a rota of its own",
            )
            .with_help(format!("name the station, as in \"schedule.servers.{}\"", first.key))),
            _ => Ok(()),
        },
        [TABLE, _, ..] => Err(Error::invalid(format!("{} is no key of the model", quoted(key)))),
        _ => Ok(()),
    }
}

/// A `[measure]` with the entries at these places, or else the first, since a run needs one.
fn only(measure: &Item, places: &[usize]) -> Item {
    let entries = measure.entries().unwrap_or_default().iter().enumerate();
    let kept = entries.filter(|(at, _)| places.contains(at) || places.is_empty() && *at == 0);
    Item { value: Value::Table(kept.map(|own| own.1.clone()).collect()), ..measure.clone() }
}
