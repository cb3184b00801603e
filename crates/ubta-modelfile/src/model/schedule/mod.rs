//! `[schedule]`, which goes with a `[queue]` or a `[network]`.

mod lists;
mod timetable;

use ubta_models::{Error as Refusal, NetworkFacts, Schedule, Station, StationFacts};

pub use self::timetable::Timetable;
use super::{Draws, Reader};
use crate::{
    Error, ErrorKind,
    document::{Item, Value},
    formula::Scope,
    wording::{count, figure, quoted, suggest},
};

pub(crate) const TABLE: &str = "schedule";

pub(crate) const KEYS: [&str; 7] =
    ["interval", "arrivals", "servers", "mean_service", BUSYNESS, "labels", "closes"];

const BUSYNESS: &str = "busyness";

/// The table, with the keys that are for no station read.
pub(super) struct Read<'a> {
    table: &'a Item,
    pub schedule: Schedule,
    /// It has no staffing yet.
    timetable: Timetable,
}

impl<'a> Read<'a> {
    /// There is none if the file has no schedule.
    pub fn of(reader: &mut Reader<'a>) -> Result<Option<Self>, Error> {
        let Some(table) = reader.schedule else { return Ok(None) };
        table.allow(&KEYS)?;
        if let Some(twin) = reader.table.get("arrivals") {
            return Err(Error::invalid(format!(
                "`arrivals` is given twice: in [{}] and in [schedule]",
                reader.table.key
            ))
            .with_help("with a schedule, leave this one out")
            .at(&twin.key_place));
        }
        let interval = table.require("interval", "30")?.number()?;
        let arrivals = lists::arrivals(reader, table.require("arrivals", "[20, 45, 60, 30]")?)?;
        let labels = table
            .get("labels")
            .map(|item| lists::labels(reader, item, arrivals.len()))
            .transpose()?;
        let closes = match table.get("closes") {
            None => false,
            Some(&Item { value: Value::Flag(closes), .. }) => closes,
            Some(item) => return Err(item.expected("true or false")),
        };
        let mut schedule = Schedule::new(interval, arrivals.iter().copied());
        let mut expected = arrivals;
        if let Some(item) = table.get(BUSYNESS) {
            let law = reader.distribution(item, &Scope::new(), Draws::Independent)?.distribution;
            expected.iter_mut().for_each(|own| *own *= law.mean());
            schedule = schedule.with_busyness(law);
        }
        let schedule = if closes { schedule.closing() } else { schedule };
        let timetable = Timetable {
            interval,
            closes,
            arrivals: expected,
            labels: labels.unwrap_or_default(),
            ..Timetable::default()
        };
        Ok(Some(Self { table, schedule, timetable }))
    }

    /// Refuses values that are for none of these stations, or that do not say for which.
    pub fn check_stations(&self, stations: &[Item]) -> Result<(), Error> {
        let names = stations.iter().map(|own| &*own.key);
        for item in ["servers", "mean_service"].into_iter().filter_map(|key| self.table.get(key)) {
            let unknown = match (&item.value, stations) {
                (Value::Table(_), []) => {
                    return Err(item.expected("a list, since a [queue] has no stations"));
                }
                (Value::Table(_), _) => {
                    item.entries()?.iter().find(|own| names.clone().all(|name| name != own.key))
                }
                (_, [first, _, ..]) => {
                    return Err(item.expected(&format!(
                        "a table of stations, such as {{ {} = [2, 4, 3] }}",
                        first.key
                    )));
                }
                _ => None,
            };
            if let Some(entry) = unknown {
                return Err(Error::invalid(format!("unknown station {}", quoted(&entry.key)))
                    .with_help(suggest(&entry.key, "the stations are", names))
                    .at(&entry.key_place));
            }
        }
        Ok(())
    }

    /// Whether it scales the service times of any station.
    pub fn scales_service(&self) -> bool {
        self.table.get("mean_service").is_some()
    }

    /// Gives a station what the schedule has for it. `own` is the station's table.
    pub fn staff(
        &self,
        reader: &mut Reader<'_>,
        mut station: Station,
        own: &Item,
    ) -> Result<Station, Error> {
        let entry = |key| match self.table.get(key)? {
            table @ Item { value: Value::Table(_), .. } => Some(table.get(&own.key)?.within(key)),
            list => Some(list.clone()),
        };
        if let Some(item) = entry("servers") {
            if let Some(twin) = own.get("servers") {
                return Err(Error::invalid("`servers` is given twice: here and in [schedule]")
                    .with_help("leave one of them out. To set or vary the schedule's, name `schedule.servers`")
                    .at(&twin.key_place));
            }
            station =
                station.with_shifts(lists::servers(reader, &item, self.timetable.arrivals.len())?);
        }
        if let Some(item) = entry("mean_service") {
            station =
                station.with_mean_service(lists::means(reader, &item, &self.timetable.arrivals)?);
        }
        Ok(station)
    }

    /// Places a refusal that is about the schedule. It gives any other back.
    pub fn refusal(&self, cause: Refusal) -> Result<Error, Refusal> {
        let error = Error::from(cause.clone());
        Ok(match &cause {
            Refusal::Network { keys, .. } if keys.first().is_some_and(|own| own == TABLE) => {
                error.at(&self.table.along(&keys[1..]).key_place)
            }
            Refusal::OverloadedCycle { station, .. } => error
                .with_help(
                    "`interval` and the service times need the same unit, and `arrivals` is the number in a whole interval. \
                     With `patience`, a `waiting_room` or `closes = true`, any load is stable",
                )
                .at(&self.table.along(["servers"].into_iter().chain(station.as_deref())).key_place),
            Refusal::ScheduleTooLarge { .. } => {
                Error::new(ErrorKind::Limit, cause.to_string()).at(&self.table.along(["arrivals"]).key_place)
            }
            _ => return Err(cause),
        })
    }

    /// Notes what was read, and keeps it for the results. `facts` are those of the network that it went into.
    pub fn finish(self, reader: &mut Reader<'_>, facts: &NetworkFacts) {
        let Timetable { interval, closes, ref arrivals, .. } = self.timetable;
        let (steps, each) = facts.steps.unwrap_or((1, 1.0));
        reader.note(format!(
            "A cycle has {} of {}, and expects {} arrivals. {}. A customer counts in the interval of its arrival. A step \
             is a stretch of the cycle with about {} arrivals, and a cycle has {}",
            count(arrivals.len(), "interval"),
            figure(interval),
            figure(arrivals.iter().sum()),
            match closes {
                true => "Each starts empty, and its last servers stay until everybody has left",
                false => "It repeats for ever",
            },
            ubta_core::digits::significant(each, 2),
            count(steps, "step"),
        ));
        reader.record.draws_per_step(|key| if key == BUSYNESS { 1.0 / steps as f64 } else { each });
        let staffing =
            facts.stations.iter().map(|own| (own.name.clone(), own.shifts.clone())).collect();
        reader.record.timetable = Some(Timetable { staffing, ..self.timetable });
    }
}

/// What a station's load comes from, if it has a schedule.
pub(super) fn load_in_words(station: &StationFacts) -> Option<String> {
    let (work, time) = station.work_and_time?;
    Some(format!("{} of work and {} of server time in a cycle", figure(work), figure(time)))
}
