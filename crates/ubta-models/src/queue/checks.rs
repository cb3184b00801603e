//! What a queue, or a station of a network, must be given.

use super::Queue;
use crate::error::require;
use crate::{Distribution, Result};

pub(crate) fn check_size(servers: usize, waiting_room: Option<usize>) -> Result<()> {
    let (places, expected) =
        (waiting_room.unwrap_or(0), format_args!("at most {}", Queue::MAX_WAITING_ROOM));
    require(places <= Queue::MAX_WAITING_ROOM, "waiting_room", places, expected)?;
    let expected = format_args!("from 1 to {}", Queue::MAX_SERVERS);
    require((1..=Queue::MAX_SERVERS).contains(&servers), "servers", servers, expected)
}

pub(crate) fn check_times(name: &'static str, times: &Distribution) -> Result<()> {
    let least = times.support().0;
    let found = format_args!("one that goes down to {least}");
    require(least >= 0.0, name, found, "a law of times, which cannot be negative")
}

pub(crate) fn check_arrivals(times: &Distribution) -> Result<()> {
    check_times("arrivals", times)?;
    require(times.mean() > 0.0, "arrivals", "always 0", "a law with a positive mean")
}

pub(crate) fn check_service(times: &Distribution) -> Result<()> {
    check_times("service", times)?;
    let found = "one with an infinite mean, so the load and the mean wait are infinite too";
    require(times.mean().is_finite(), "service", found, "a law with a finite mean")
}
