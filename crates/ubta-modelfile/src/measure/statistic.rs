//! A measure, and how it is made from a model's outputs.

use ubta_core::solve::Tail;
use ubta_core::time_average::Question;

use crate::{
    Place,
    document::Quote,
    formula::{Graph, Id, Range},
};

/// One entry of `[measure]`, or one row of an entry that is a vector.
#[derive(Clone, Debug)]
pub struct Measure {
    pub(super) name: String,
    pub(super) formula: String,
    pub(super) statistic: Statistic,
    pub(super) range: Range,
    pub(super) is_lenient: bool,
    pub(crate) place: Place,
    /// Its entries of lists whose indices are not known beforehand.
    pub(crate) entries: Vec<Quote>,
}

/// How a measure is made from the outputs of [`Model::process`](crate::Model::process).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Statistic {
    /// The long-run mean of one output. A weighted sum of means, such as `mean(a) - mean(b)`, is one too.
    Mean {
        /// Which output.
        output: usize,
    },
    /// A quantile of one output's long-run distribution.
    Quantile {
        /// Which output.
        output: usize,
        /// Strictly between 0 and 1.
        probability: f64,
    },
    /// Any other formula of `mean(…)` terms.
    FunctionOfMeans(FunctionOfMeans),
    /// A quantile over the steps where a condition holds, or an expected shortfall.
    #[non_exhaustive]
    Tail {
        /// The output that is ranked, and then any that is 1 where the condition holds and 0 elsewhere.
        outputs: Vec<usize>,
        /// Strictly between 0 and 1.
        probability: f64,
        /// Whether it is the mean of the values beyond the quantile, and not the quantile.
        is_shortfall: bool,
    },
    /// The standard deviation of one output under a posterior.
    #[non_exhaustive]
    Spread {
        /// Which output.
        output: usize,
    },
}

impl Statistic {
    /// Whether it needs each single value, and not only sums.
    pub(crate) fn is_ranked(&self) -> bool {
        matches!(self, Self::Quantile { .. } | Self::Tail { .. } | Self::Spread { .. })
    }

    /// That of its quantile, if it has one.
    #[doc(hidden)]
    pub fn probability(&self) -> Option<f64> {
        match *self {
            Self::Quantile { probability, .. } | Self::Tail { probability, .. } => {
                Some(probability)
            }
            _ => None,
        }
    }

    /// What it asks of outputs that are numbered from `first`, unless it is a function of means.
    #[doc(hidden)]
    pub fn question(&self, first: usize) -> Option<Question> {
        Some(match *self {
            Self::Mean { output } => Question::Mean(first + output),
            Self::Quantile { output, probability } => {
                Question::Quantile { output: first + output, probability }
            }
            Self::Tail { ref outputs, probability, is_shortfall } => {
                let (output, given) = (outputs[0], outputs.get(1).copied());
                Question::Tail(
                    Tail { output, probability, given, is_shortfall, is_spread: false }
                        .after(first),
                )
            }
            Self::Spread { output } => Question::Tail(Tail::spread(first + output)),
            Self::FunctionOfMeans(_) => return None,
        })
    }
}

/// A function g of the long-run means of some outputs. It can be saved, so that shards merge without the
/// model file. Later versions read the saved form too.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct FunctionOfMeans {
    pub(super) outputs: Vec<usize>,
    pub(super) graph: Box<Graph>,
    pub(super) result: Id,
}

#[derive(serde::Deserialize)]
struct Unchecked {
    outputs: Vec<usize>,
    graph: Box<Graph>,
    result: Id,
}

impl TryFrom<Unchecked> for FunctionOfMeans {
    type Error = &'static str;

    fn try_from(Unchecked { outputs, graph, result }: Unchecked) -> Result<Self, Self::Error> {
        let sound = graph.is_sound(result, outputs.len());
        sound
            .then_some(Self { outputs, graph, result })
            .ok_or("a formula reads a value that it lacks")
    }
}

impl FunctionOfMeans {
    /// The distinct outputs whose means it reads.
    pub fn outputs(&self) -> &[usize] {
        &self.outputs
    }

    /// g at `means`, which has one number for each of [`outputs`](Self::outputs), in that order.
    /// Outside g's domain the result is NaN or infinite.
    ///
    /// # Panics
    ///
    /// If `means` is shorter than that.
    pub fn evaluate(&self, means: &[f64]) -> f64 {
        self.graph.evaluate(|input| means[input])[self.result]
    }
}

impl Measure {
    /// Its key in the file, with the row of a vector as in `squares[2]`. This is the user's text, and may hold any printable character.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its formula as written. A row of a vector has only the first 200 characters.
    pub fn formula(&self) -> &str {
        &self.formula
    }

    /// What to estimate.
    pub fn statistic(&self) -> &Statistic {
        &self.statistic
    }

    /// Bounds on its true value that follow from its formula, such as 0 and 1 for a probability. Either may be infinite.
    pub fn bounds(&self) -> (f64, f64) {
        self.range
    }

    /// Whether a relative precision may be taken of its output's spread, where that is larger.
    #[doc(hidden)]
    pub fn is_lenient(&self) -> bool {
        self.is_lenient
    }

    /// The outputs that it reads.
    pub fn outputs(&self) -> &[usize] {
        match &self.statistic {
            Statistic::Mean { output }
            | Statistic::Quantile { output, .. }
            | Statistic::Spread { output } => std::slice::from_ref(output),
            Statistic::FunctionOfMeans(function) => &function.outputs,
            Statistic::Tail { outputs, .. } => outputs,
        }
    }
}
