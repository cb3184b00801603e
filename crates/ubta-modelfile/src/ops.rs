//! What each operation does to numbers. Folding and the column loops both use these definitions.
//!
//! NaN goes through all that users can write but the branch of `if` that is not taken, so that a fault reaches
//! the user instead of counting as false.

use std::f64::consts::PI;

use ubta_core::math;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Unary {
    Negate,
    Not,
    Abs,
    Sqrt,
    Exp,
    Log,
    Floor,
    Ceil,
    Round,
    Sin,
    Cos,
    Tanh,
    LogGamma,
    Log10,
    Log2,
    Cbrt,
    NormalCdf,
    /// The number itself, or 0 if it is not finite.
    Finite,
    Atan,
    Log1p,
    Logistic,
    /// ln(1 + eˣ), and the slope of `LogGamma`. Only a posterior's lanes have these two.
    Softplus,
    Digamma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Min,
    Max,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
    And,
    Or,
    /// The remainder of the two floats as they are, where `Remainder` takes decimals as they were written.
    Modulo,
    BitAnd,
    BitOr,
    /// A product of two slopes. It is 0 if either is, whatever the other.
    Chain,
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Self::Negate => -a,
            Self::Not => Binary::Equal.apply(a, 0.0),
            Self::Abs => a.abs(),
            Self::Sqrt => a.sqrt(),
            Self::Exp => math::exp(a),
            Self::Log => math::ln(a),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Round => a.round(),
            Self::Sin => libm::sin(a),
            Self::Cos => libm::cos(a),
            Self::LogGamma => libm::lgamma(a),
            Self::Log10 => libm::log10(a),
            Self::Log2 => libm::log2(a),
            Self::Cbrt => libm::cbrt(a),
            Self::NormalCdf => math::normal_cdf(a),
            Self::Atan => libm::atan(a),
            Self::Log1p => log1p(a),
            Self::Logistic => {
                let odds = math::exp(-a.abs());
                (if a >= 0.0 { 1.0 } else { odds }) / (1.0 + odds)
            }
            Self::Softplus => {
                let rest = log1p(math::exp(-a.abs()));
                if a > 0.0 { a + rest } else { rest }
            }
            Self::Digamma => digamma(a),
            Self::Finite => {
                if a.is_finite() {
                    a
                } else {
                    0.0
                }
            }
            Self::Tanh => {
                // Beyond 20 the result is ±1 to the last bit, and the exponential would overflow in the end.
                let grown = math::exp_m1(2.0 * a.clamp(-20.0, 20.0));
                grown / (grown + 2.0)
            }
        }
    }
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let unless_nan = |x| if a.is_nan() | b.is_nan() { f64::NAN } else { x };
        let truth = |holds: bool| unless_nan(if holds { 1.0 } else { 0.0 });
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Chain => {
                if (a == 0.0) | (b == 0.0) {
                    0.0
                } else {
                    a * b
                }
            }
            Self::Divide => a / b,
            Self::Remainder => remainder(a, b),
            Self::Modulo => signed_like(b, libm::fmod(a, b)),
            Self::BitAnd => bitwise(a, b, |a, b| a & b),
            Self::BitOr => bitwise(a, b, |a, b| a | b),
            Self::Power => unless_nan(libm::pow(a, b)),
            Self::Min => unless_nan(if a < b { a } else { b }),
            Self::Max => unless_nan(if a > b { a } else { b }),
            Self::Less => truth(a < b),
            Self::LessEqual => truth(a <= b),
            Self::Greater => truth(a > b),
            Self::GreaterEqual => truth(a >= b),
            Self::Equal => truth(a == b),
            Self::NotEqual => truth(a != b),
            Self::And => truth((a != 0.0) & (b != 0.0)),
            Self::Or => truth((a != 0.0) | (b != 0.0)),
        }
    }

    pub fn is_comparison(self) -> bool {
        self.mirrored() != self || matches!(self, Self::Equal | Self::NotEqual)
    }

    /// Whether it gives 1 or 0.
    pub fn is_test(self) -> bool {
        self.is_comparison() || matches!(self, Self::And | Self::Or)
    }

    /// The comparison that says the same with its sides swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessEqual => Self::GreaterEqual,
            Self::Greater => Self::Less,
            Self::GreaterEqual => Self::LessEqual,
            other => other,
        }
    }

    /// The operation that gives the same bits with its operands swapped, if there is one.
    pub fn swapped(self) -> Option<Self> {
        let commutes =
            matches!(self, Self::Add | Self::Multiply | Self::Chain | Self::And | Self::Or);
        (commutes || self.is_comparison()).then(|| self.mirrored())
    }
}

#[inline(always)]
fn log1p(a: f64) -> f64 {
    // The quotient makes up for the rounding of the sum.
    let sum = 1.0 + a;
    let corrected = math::ln(sum) * (a / (sum - 1.0));
    if (sum == 1.0) | (sum == f64::INFINITY) { a } else { corrected }
}

/// By its recurrence up to x + 10, and there by its asymptotic series. Below 0 it is reflected.
fn digamma(x: f64) -> f64 {
    const SERIES: [f64; 6] =
        [-691.0 / 32760.0, 1.0 / 132.0, -1.0 / 240.0, 1.0 / 252.0, -1.0 / 120.0, 1.0 / 12.0];
    if x < 0.0 {
        return digamma(1.0 - x) - PI / libm::tan(PI * x);
    }
    let (far, steps) = (x + 10.0, (0..10).map(|step| (x + f64::from(step)).recip()).sum::<f64>());
    let rest = SERIES.iter().fold(0.0, |sum, term| (sum + term) / (far * far));
    libm::log(far) - 0.5 / far - rest - steps
}

/// Has the sign of `b`, as a spreadsheet's MOD does.
#[inline(always)]
fn remainder(a: f64, b: f64) -> f64 {
    const EXACT: f64 = (1u64 << 52) as f64;
    let quotient = (a / b).floor();
    // Beyond 2⁵² a product of whole numbers may be rounded, and a quotient has no units left.
    let large = if quotient.abs() < 2.0 * EXACT { quotient.mul_add(-b, a) } else { f64::NAN };
    let rest = if (a.abs() < EXACT) & (quotient.abs() < EXACT) { a - b * quotient } else { large };
    // The quotient may have been rounded up to a whole number.
    signed_like(b, rest)
}

#[inline(always)]
fn signed_like(b: f64, rest: f64) -> f64 {
    if (rest != 0.0) & ((rest < 0.0) != (b < 0.0)) { rest + b } else { rest }
}

/// It is NaN unless both are whole numbers.
#[inline(always)]
fn bitwise(a: f64, b: f64, combine: impl Fn(i64, i64) -> i64) -> f64 {
    let (x, y) = (a as i64, b as i64);
    if (x as f64 == a) & (y as f64 == b) { combine(x, y) as f64 } else { f64::NAN }
}

#[inline(always)]
pub(crate) fn choose(condition: f64, a: f64, b: f64) -> f64 {
    let chosen = if condition != 0.0 { a } else { b };
    if condition.is_nan() { f64::NAN } else { chosen }
}
