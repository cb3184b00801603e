//! Whether a log-density can jump, as far as its formula shows.

use ubta_core::mcmc::Continuity;

use super::{Graph, Id, Lookup, Node};
use crate::ops::{Binary, Unary};

/// What is known of one node.
#[derive(Clone, Copy)]
struct Trait {
    /// If it is a test, whether it may change.
    continuity: Continuity,
    /// Whether it may have one value throughout a region, as `max(x, 0)` has.
    is_flat: bool,
}

impl Graph {
    /// That of a node whose inputs lie within their facts. The tests that a user `has_written` may jump anywhere. The
    /// others are those of `log_pdf`, for the edge of a support.
    pub fn continuity(&self, id: Id, has_written: impl Fn(Id) -> bool) -> Continuity {
        let (ranges, smooth) =
            (self.ranges(), Trait { continuity: Continuity::Everywhere, is_flat: false });
        let mut all = vec![smooth; self.nodes.len()];
        for (own, node) in self.behind(&[id]).filter(|&(own, _)| ranges[own].0 < ranges[own].1) {
            let worst = |ids: &mut dyn Iterator<Item = Id>| ids.map(|id| all[id].continuity).max();
            let inherited = worst(&mut node.operands()).unwrap_or(smooth.continuity);
            let is_flat = node.operands().any(|id| all[id].is_flat);
            let (continuity, flattens) = match node {
                Node::Binary(op, a, b) if op.is_comparison() => {
                    // It then holds everywhere or nowhere, but for a set with no volume.
                    let is_settled = matches!(op, Binary::Equal | Binary::NotEqual)
                        || ranges[a].0 >= ranges[b].1
                        || ranges[b].0 >= ranges[a].1;
                    let own = match has_written(own) {
                        _ if is_settled && !is_flat => inherited,
                        true => Continuity::Nowhere,
                        false => Continuity::WithinWalls,
                    };
                    (own.max(inherited), true)
                }
                Node::If(condition, a, b) => {
                    let is = |test: fn(f64) -> bool| {
                        [a, b].iter().any(|&own| self.value(own).is_some_and(test))
                    };
                    let of_test = match self.is_test(condition) || self.is_fixed(condition) {
                        true => all[condition].continuity,
                        false => Continuity::Nowhere,
                    };
                    // To reach a NaN is an error, and no edge.
                    let of_test = match (is(f64::is_nan), is(|own| own == f64::NEG_INFINITY)) {
                        (true, _) => Continuity::Everywhere,
                        (_, true) => of_test.min(Continuity::WithinWalls),
                        _ => of_test,
                    };
                    (worst(&mut [a, b].into_iter()).map_or(of_test, |own| own.max(of_test)), true)
                }
                Node::Unary(Unary::Floor | Unary::Ceil | Unary::Round, _)
                | Node::Binary(
                    Binary::Remainder | Binary::Modulo | Binary::BitAnd | Binary::BitOr,
                    ..,
                ) => (Continuity::Nowhere, true),
                Node::Unary(Unary::Not, a) if !self.is_test(a) => (Continuity::Nowhere, true),
                Node::Entry(list, row, _) => match self.list(list).lookup {
                    Lookup::Interpolate(_) if self.is_fixed(row) => (inherited, true),
                    _ => (Continuity::Nowhere, true),
                },
                Node::Gather(_, index) if !self.is_fixed(index) => (Continuity::Nowhere, true),
                Node::Unary(Unary::Abs, _)
                | Node::Binary(Binary::Min | Binary::Max, ..)
                | Node::Reduce(Binary::Min | Binary::Max, _) => (inherited, true),
                _ => (inherited, false),
            };
            all[own] = Trait { continuity, is_flat: is_flat || flattens };
        }
        all[id].continuity
    }
}
