//! `bounds`, and the change of variables that takes them away. Samplers move coordinates that may have any value.

use ubta_core::math;

use crate::{
    Error,
    document::{Item, Value},
    formula::{Lowering, Scope},
    model::names::{self, Variables},
    ops::Unary,
    wording::{figure, quoted, suggest},
};

pub(in crate::model) const BOUNDS: &str = "bounds";

/// A variable lies strictly between these. With one, its coordinate is the logarithm of its distance from that. With two,
/// it is the log-odds of its place between them.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Bound(pub f64, pub f64);

const FREE: Bound = Bound(f64::NEG_INFINITY, f64::INFINITY);

/// A variable at some coordinate.
pub(super) struct Mapped {
    pub value: f64,
    /// Its slope in the coordinate.
    pub slope: f64,
    /// The logarithm of that slope's size, but for a constant, and the slope of the logarithm.
    pub log_slope: [f64; 2],
}

impl Bound {
    pub fn is_free(self) -> bool {
        self == FREE
    }

    /// Whether a value has not been rounded to a bound.
    pub fn holds(self, value: f64) -> bool {
        !(value <= self.0 || value >= self.1)
    }

    #[inline(always)]
    pub fn map(self, coordinate: f64) -> Mapped {
        let Self(low, high) = self;
        match (low.is_finite(), high.is_finite()) {
            (false, false) => Mapped { value: coordinate, slope: 1.0, log_slope: [0.0; 2] },
            (true, true) => {
                let (near, width) = (Unary::Logistic.apply(-coordinate.abs()), high - low);
                let value = if coordinate < 0.0 { low + width * near } else { high - width * near };
                let log = -coordinate.abs() + 2.0 * math::ln(1.0 - near);
                let log_slope = [log, (2.0 * near - 1.0) * coordinate.signum()];
                Mapped { value, slope: width * near * (1.0 - near), log_slope }
            }
            (is_above, _) => {
                let (end, sign) = if is_above { (low, 1.0) } else { (high, -1.0) };
                let slope = sign * math::exp(coordinate);
                Mapped { value: end + slope, slope, log_slope: [coordinate, 1.0] }
            }
        }
    }

    pub fn coordinate(self, value: f64) -> f64 {
        let [below, above] = [value - self.0, self.1 - value].map(math::ln);
        match (self.0.is_finite(), self.1.is_finite()) {
            (false, false) => value,
            (true, true) => below - above,
            (true, false) => below,
            (false, true) => above,
        }
    }

    /// The coordinate furthest out on one side whose value can be told from the bound, and can be squared.
    pub fn edge(self, sign: f64) -> f64 {
        let coordinates = (-300..=300).rev().map(|own| sign * f64::from(own));
        coordinates.into_iter().find(|&own| self.holds(self.map(own).value)).unwrap_or(0.0)
    }
}

/// One for each of the variables' entries, which must hold its `start`.
pub(super) fn read(
    table: &Item,
    constants: &Scope,
    (variables, start): (&Variables, &[f64]),
) -> Result<Vec<Bound>, Error> {
    let mut all = vec![FREE; start.len()];
    for item in names::entries(table, BOUNDS)? {
        let (name, keys) =
            (quoted(&item.key), variables.declared.iter().map(|own| own.0.key.as_str()));
        if keys.clone().all(|own| own != item.key) {
            return Err(Error::invalid(format!("{name} has bounds, but it is no variable"))
                .with_help(suggest(&item.key, "the variables are", keys))
                .at(&item.key_place));
        }
        let bound = match &item.value {
            Value::List(ends) if ends.len() == 2 => {
                Bound(end(&ends[0], constants)?, end(&ends[1], constants)?)
            }
            _ => return Err(item.expected("a list of a low and a high end, such as [0, inf]")),
        };
        let [low, high] = [bound.0, bound.1].map(figure);
        let is_too_wide =
            bound.0.is_finite() && bound.1.is_finite() && (bound.1 - bound.0).is_infinite();
        if bound.0 >= bound.1 || is_too_wide {
            let message = format!("{name} cannot lie between {low} and {high}");
            return Err(Error::invalid(message)
                .with_help("give the low end first, and `inf` for no end")
                .at(&item.place));
        }
        for at in (0..start.len()).filter(|&own| variables.items[own].key == item.key) {
            if !bound.holds(start[at]) {
                let side = if [bound.0, bound.1].contains(&start[at]) {
                    "on an end of"
                } else {
                    "outside"
                };
                let (entry, value) = (quoted(&variables.names[at]), figure(start[at]));
                return Err(Error::invalid(format!(
                    "{entry} starts at {value}, {side} its bounds of {low} and {high}"
                ))
                .with_help("give `start` a value strictly between them")
                .at(&variables.items[at].place));
            }
            all[at] = bound;
        }
    }
    Ok(all)
}

fn end(item: &Item, constants: &Scope) -> Result<f64, Error> {
    match (&item.value, item.text().trim()) {
        (&Value::Number(own), _) if own.is_infinite() => Ok(own),
        (_, "inf") => Ok(f64::INFINITY),
        (_, "-inf") => Ok(f64::NEG_INFINITY),
        _ => item.read(|expr| Lowering::new(constants.clone()).constant(expr)),
    }
}
