//! Observations, ready to resample.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use ubta_models::{Distribution, KaplanMeier, block_length};

use crate::wording::{count, figure};
use crate::{Error, Observations, Warning, WarningKind};

/// How a distribution is made of observations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    /// Each is equally likely at every draw.
    Independent,
    /// The same, but they follow each other in blocks of this mean length.
    Blocks(f64),
    /// Some are only lower bounds, which [`KaplanMeier::marked`] marks.
    Censored,
}

#[derive(Clone, Debug)]
pub(crate) struct Sample {
    pub observations: Arc<Observations>,
    /// Only if there is one has each value a row.
    pub source: Option<Source>,
    pub values: Arc<Vec<f64>>,
    pub scheme: Scheme,
    pub distribution: Distribution,
    /// What a note says of the scheme, after the observations.
    pub remark: String,
    pub warnings: Vec<Warning>,
    /// The length of a block that suits the values. Every setting of a sweep asks for it.
    block: Arc<OnceLock<f64>>,
}

/// A file, with the text of any `where`.
pub(crate) type Source = (PathBuf, Option<String>);

impl AsRef<[f64]> for Sample {
    fn as_ref(&self) -> &[f64] {
        &self.values
    }
}

impl Sample {
    /// With no source, remark or warning.
    fn bare(
        observations: Arc<Observations>,
        values: Arc<Vec<f64>>,
        scheme: Scheme,
        distribution: Distribution,
    ) -> Self {
        let (source, remark, warnings, block) = Default::default();
        Self { observations, source, values, scheme, distribution, remark, warnings, block }
    }

    pub fn new(observations: Observations, source: Option<Source>) -> Result<Arc<Self>, Error> {
        let (values, warnings) = observations.for_resampling();
        let distribution = Distribution::resampled_shared(Arc::clone(&values))?;
        let bare = Self::bare(Arc::new(observations), values, Scheme::Independent, distribution);
        Ok(Arc::new(Self { source, warnings, ..bare }))
    }

    /// From observations of which those that `is_censored` picks are only lower bounds.
    pub fn censored(
        observations: Arc<Observations>,
        source: Option<Source>,
        is_censored: impl Fn(usize) -> bool,
    ) -> Result<Arc<Self>, Error> {
        let times = observations.values();
        if let Some(at) = times.iter().position(|&own| own < 0.0) {
            let (origin, value) = (observations.origin(at), times[at]);
            return Err(Error::invalid(format!(
                "{origin}: {value} is negative, and `censored` is for times"
            )));
        }
        let marked =
            times.iter().enumerate().map(|(at, &own)| KaplanMeier::marked(own, is_censored(at)));
        let values = Arc::new(Vec::from_iter(marked));
        let estimate = Arc::new(KaplanMeier::new(&values)?);
        let bounds = count(values.iter().filter(|own| own.is_sign_negative()).count(), "value");
        let mut remark = format!(
            "; {bounds} censored, so the Kaplan–Meier estimate has a mean of {}",
            figure(estimate.mean)
        );
        if estimate.tail_mass > 0.0 {
            let (share, start) = (
                ubta_core::digits::significant(100.0 * estimate.tail_mass, 2),
                figure(estimate.tail_start),
            );
            remark += &format!(
                ", with {share}% of its probability in an exponential tail beyond {start}"
            );
        }
        // Such times depend on each other as the waits that cut them short do, which says nothing of the true ones.
        let warnings = observations.warnings().to_vec();
        let bare = Self::bare(observations, values, Scheme::Censored, estimate.distribution());
        Ok(Arc::new(Self { source, remark, warnings, ..bare }))
    }

    /// The same in blocks of this mean length, or else of one that suits them.
    pub fn in_blocks(&self, length: Option<f64>) -> Result<Arc<Self>, Error> {
        let is_serial = |own: &Warning| own.kind() == WarningKind::SerialCorrelation;
        // The warning goes by ranks, and so may see what the values' own correlations hide. It must not offer blocks in vain.
        let suited = || match block_length(&self.values) {
            1.0 if self.warnings.iter().any(is_serial) => {
                libm::cbrt(self.values.len() as f64).round()
            }
            length => length,
        };
        let length = length.unwrap_or_else(|| *self.block.get_or_init(suited));
        let mut sample = self.clone();
        sample.remark = format!("; in blocks with a mean length of {}", figure(length));
        if length != 1.0 {
            sample.warnings.retain(|own| !is_serial(own));
            sample.distribution =
                sample.distribution.in_blocks(Arc::clone(&self.values), length)?;
            sample.scheme = Scheme::Blocks(length);
        }
        Ok(Arc::new(sample))
    }

    /// The same scheme on other values.
    pub fn stand_in(&self, values: &Arc<Vec<f64>>) -> Result<Arc<Self>, Error> {
        let plain = || Distribution::resampled_shared(Arc::clone(values));
        let distribution = match self.scheme {
            Scheme::Independent => plain()?,
            Scheme::Blocks(length) => plain()?.in_blocks(Arc::clone(values), length)?,
            Scheme::Censored => Arc::new(KaplanMeier::new(values)?).distribution(),
        };
        let observations = Arc::new(Observations::listed(Arc::clone(values)));
        Ok(Arc::new(Self::bare(observations, Arc::clone(values), self.scheme, distribution)))
    }
}
