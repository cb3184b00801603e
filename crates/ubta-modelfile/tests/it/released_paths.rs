//! The types that were released here and now live in `ubta-data`. cargo-semver-checks does not follow a
//! re-export to another crate, so this stops compiling if one of them loses a path, a method or a trait.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};

use ubta_modelfile::{
    DataFile, DecimalMark, Error, ErrorKind, Observations, Place, Warning, WarningKind,
};

const fn plain<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
const fn key<T: Eq + Hash>() {}
const fn tag<T: Copy>() {}
const fn shown<T: Display + PartialEq>() {}
const fn same<T: Eq>() {}
const fn error<T: std::error::Error + From<ubta_models::Error>>() {}

const _: () = {
    plain::<(DataFile, DecimalMark, Error, ErrorKind, Observations, Place, Warning, WarningKind)>();
    key::<(DataFile, DecimalMark, ErrorKind, WarningKind)>();
    tag::<(DecimalMark, ErrorKind, WarningKind)>();
    same::<(Place, Warning)>();
    shown::<Observations>();
    shown::<Place>();
    shown::<Warning>();
    error::<Error>();

    let _: fn(&'static str) -> DataFile = DataFile::new;
    let _: fn(DataFile, &'static str) -> DataFile = DataFile::with_sheet;
    let _: fn(DataFile, DecimalMark) -> DataFile = DataFile::with_decimal_mark;
    let _: fn(&DataFile, &str) -> Result<Observations, Error> = DataFile::column;
    let _: fn(&DataFile) -> Result<Observations, Error> = DataFile::only_column;

    let _: fn(&Observations) -> &[f64] = Observations::values;
    let _: fn(&Observations, usize) -> String = Observations::origin;
    let _: [fn(&Observations) -> f64; 2] = [Observations::mean, Observations::std_dev];
    let _: fn(&Observations) -> &[Warning] = Observations::warnings;

    let _: fn(&Error) -> ErrorKind = Error::kind;
    let _: fn(&Error) -> Option<&str> = Error::help;
    let _: fn(&Error) -> Option<&Place> = Error::place;
    let _: [fn(&Place) -> &str; 2] = [Place::name, Place::text];
    let _: fn(&Place) -> Range<usize> = Place::span;
    let _: fn(&Place) -> (usize, usize) = Place::line_and_column;
    let _: fn(&Warning) -> WarningKind = Warning::kind;
    let _: fn(&Warning) -> &'static str = Warning::code;

    // The crate's own types, since the lint for a missing one is off.
    let _: Option<(ubta_modelfile::ModelFile, ubta_modelfile::Model, ubta_modelfile::Measure)> =
        None;
    let _: Option<(ubta_modelfile::Statistic, ubta_modelfile::FunctionOfMeans)> = None;
};

#[test]
fn the_released_variants_keep_their_numbers() {
    use {ErrorKind as E, WarningKind as W};
    assert_eq!([DecimalMark::Point, DecimalMark::Comma].map(|mark| mark as u8), [0, 1]);
    assert_eq!(
        [E::File, E::Invalid, E::Data, E::Limit, E::Unstable].map(|kind| kind as u8),
        [0, 1, 2, 3, 4]
    );
    let kinds = [
        W::HeavyTail,
        W::RarePhase,
        W::Trend,
        W::SerialCorrelation,
        W::TotalsRow,
        W::LongGap,
        W::TimeUnit,
        W::UnmatchedValue,
    ];
    assert_eq!(kinds.map(|kind| kind as u8), [0, 1, 2, 3, 4, 5, 6, 7]);
}
