//! Runs compiled formulas on columns. Each instruction is one flat loop, which vectorises.

use std::sync::Arc;

use ubta_core::{Banded, Buffer, Isa, Transform};

use super::List;
use super::rows;
use crate::ops::{Binary, Unary, choose};

/// Instructions that fill columns of outputs from columns of inputs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    /// Each with how many columns it fills, from its target on.
    pub(super) instructions: Vec<(Target, usize, Instruction)>,
    pub(super) registers: usize,
    pub(super) outputs: usize,
    pub(super) lists: Vec<Arc<List>>,
    pub(super) matrices: Vec<Banded>,
}

/// Where an instruction writes. No instruction reads its own target.
#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    Register(usize),
    Output(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Constant(f64),
    /// One number for all the lanes, which a run is given.
    Scalar(usize),
    Input(usize),
    /// A column that was computed ahead, for many steps at once.
    Prepared(usize),
    Register(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Instruction {
    Copy(Operand),
    Unary(Unary, Operand),
    Binary(Binary, Operand, Operand),
    /// a·b + c, rounded twice like the two instructions that it replaces.
    MultiplyAdd(Operand, Operand, Operand),
    If(Operand, Operand, Operand),
    /// One of the program's lists, a row and a column.
    Entry(usize, Operand, Operand),
    Rows(Rows),
}

/// An instruction that is no flat loop. A vector is given by its first column and its length.
#[derive(Clone, Copy, Debug)]
pub(super) enum Rows {
    /// Columns from this one on, which may be prepared ones and so lie apart.
    Copy(Operand),
    /// One column, over and over.
    Repeat(Operand),
    /// One of the program's lists.
    Fixed(usize),
    Reduce(Binary, Operand, usize),
    /// One of the program's matrices.
    Product(usize, Operand),
    Gather(Operand, usize, Operand),
    /// One of the program's lists, which takes or scatters entries.
    Route(usize, Operand),
}

impl Target {
    /// The one so many columns on.
    pub fn after(self, columns: usize) -> Self {
        match self {
            Self::Register(first) => Self::Register(first + columns),
            Self::Output(first) => Self::Output(first + columns),
        }
    }
}

impl Operand {
    /// The one so many columns on.
    pub fn after(self, columns: usize) -> Self {
        match self {
            Self::Input(first) => Self::Input(first + columns),
            Self::Prepared(first) => Self::Prepared(first + columns),
            Self::Register(first) => Self::Register(first + columns),
            Self::Constant(_) | Self::Scalar(_) => self,
        }
    }
}

impl Instruction {
    /// The same with any single number last, where the order makes no difference. The loops count on that.
    pub fn with_column_first(self) -> Self {
        match self {
            Self::Binary(op, a @ Operand::Scalar(_), b) => {
                op.swapped().map_or(self, |swapped| Self::Binary(swapped, b, a))
            }
            Self::MultiplyAdd(a @ Operand::Scalar(_), b, c) => Self::MultiplyAdd(b, a, c),
            _ => self,
        }
    }
}

/// Columns that lie `stride` apart, and single numbers.
#[derive(Clone, Copy, Default)]
pub(crate) struct Prepared<'a> {
    pub values: &'a [f64],
    pub stride: usize,
    pub scalars: &'a [f64],
}

#[derive(Clone, Copy)]
enum Value<'a> {
    Scalar(f64),
    Column(&'a [f64]),
}

impl<'a> Value<'a> {
    #[inline(always)]
    fn column(self) -> &'a [f64] {
        match self {
            Self::Column(column) => column,
            Self::Scalar(_) => unreachable!("the graph folds this operand if it is constant"),
        }
    }
}

trait Source: Copy {
    fn at(self, i: usize) -> f64;
    /// Shows the optimiser that indices below `len` need no check.
    fn cut(self, len: usize) -> Self;
}

impl Source for f64 {
    #[inline(always)]
    fn at(self, _: usize) -> f64 {
        self
    }

    #[inline(always)]
    fn cut(self, _: usize) -> Self {
        self
    }
}

impl Source for &[f64] {
    #[inline(always)]
    fn at(self, i: usize) -> f64 {
        self[i]
    }

    #[inline(always)]
    fn cut(self, len: usize) -> Self {
        &self[..len]
    }
}

/// One loop: `out[i] = value`, with each named source standing for its `i`-th number.
macro_rules! fill {
    ($out:ident, |$($source:ident),+| $value:expr) => {{
        $(let $source = $source.cut($out.len());)+
        #[allow(clippy::needless_range_loop, reason = "an iterator would keep a bounds check")]
        for i in 0..$out.len() {
            $(let $source = $source.at(i);)+
            $out[i] = $value;
        }
    }};
}

/// `body`, compiled once for a scalar and once for a column.
macro_rules! either {
    ($value:ident, $body:expr) => {
        match $value {
            Value::Scalar($value) => $body,
            Value::Column($value) => $body,
        }
    };
}

/// `body`, compiled once for each operation, so that no loop holds a `match`.
macro_rules! each {
    ($op:ident: $kind:ident { $($name:ident)+ }, $body:expr) => {
        match $op {
            $($kind::$name => {
                let $op = $kind::$name;
                $body
            })+
        }
    };
}

/// What a run reads and writes.
pub(crate) enum Work<'a> {
    /// Columns of inputs, and the columns of outputs to fill from them.
    Once(&'a [f64], &'a mut [f64]),
    /// A chain's first state, and room for those after it. Each prepared column has a row of lanes for each step.
    Path(&'a mut [f64]),
}

impl Program {
    /// The one copy of the loops, with one dispatch for all the steps. Every column holds `len` numbers.
    pub fn run(
        &self,
        isa: Isa,
        len: usize,
        mut work: Work<'_>,
        mut prepared: Prepared<'_>,
        scratch: &mut Buffer,
    ) {
        let registers = scratch.set_len(self.registers * len);
        let size = self.outputs * len;
        let steps = match &work {
            Work::Once(..) => 1,
            Work::Path(path) => path.len().checked_div(size).map_or(0, |states| states - 1),
        };
        isa.run(
            #[inline(always)]
            move || {
                for step in 0..steps {
                    let (inputs, outputs) = match &mut work {
                        Work::Once(inputs, outputs) => (*inputs, &mut **outputs),
                        Work::Path(path) => {
                            let (now, next) = path[step * size..].split_at_mut(size);
                            (&*now, next)
                        }
                    };
                    for (target, columns, instruction) in &self.instructions {
                        let filled = columns * len;
                        let (below, out, above): (&[f64], _, &[f64]) = match *target {
                            Target::Output(j) => {
                                (registers, &mut outputs[j * len..][..filled], &[])
                            }
                            Target::Register(r) => {
                                let (below, rest) = registers.split_at_mut(r * len);
                                let (out, above) = rest.split_at_mut(filled);
                                (below, out, above)
                            }
                        };
                        let columns = Columns { len, filled, inputs, prepared, below, above };
                        if let Instruction::Rows(own) = instruction {
                            self.on_rows(isa, own, columns, out);
                        } else {
                            execute(instruction, &self.lists, &columns, out);
                        }
                    }
                    prepared.values = prepared.values.get(len..).unwrap_or_default();
                }
            },
        );
    }

    #[inline(never)]
    fn on_rows(&self, isa: Isa, instruction: &Rows, columns: Columns<'_>, out: &mut [f64]) {
        let (len, get) = (columns.len, |operand| columns.get(operand).column());
        match instruction {
            _ if len == 0 => {}
            Rows::Copy(a @ Operand::Prepared(_)) => {
                rows::copy_rows(isa, len, (get(a), columns.prepared.stride), out);
            }
            Rows::Copy(a) => rows::copy_rows(isa, len, (get(a), len), out),
            Rows::Repeat(a) => rows::copy_rows(isa, len, (get(a), 0), out),
            Rows::Fixed(list) => rows::fill(isa, len, &self.lists[*list].values, out),
            Rows::Reduce(op, a, entries) => rows::reduce(isa, *op, &get(a)[..entries * len], out),
            Rows::Product(matrix, a) => self.matrices[*matrix].times(isa, len, get(a), out),
            Rows::Route(list, a) => rows::route(isa, len, &self.lists[*list], get(a), out),
            Rows::Gather(a, entries, index) => match columns.get(index) {
                Value::Column(indices) => rows::gather(len, &get(a)[..entries * len], indices, out),
                // The graph makes a slice of any fixed index that is in range.
                Value::Scalar(_) => out.fill(f64::NAN),
            },
        }
    }

    /// Whether each output is just the input with the same number.
    pub fn only_copies(&self) -> bool {
        self.instructions.iter().all(|own| match *own {
            (
                Target::Output(to),
                _,
                Instruction::Copy(Operand::Input(from))
                | Instruction::Rows(Rows::Copy(Operand::Input(from))),
            ) => to == from,
            _ => false,
        })
    }

    /// How many columns it works in.
    pub fn registers(&self) -> usize {
        self.registers
    }

    /// How many loops over one column a run takes, or as many as would take that long.
    pub fn len(&self) -> usize {
        let loops = |&(_, columns, instruction): &(_, usize, _)| match instruction {
            Instruction::Rows(Rows::Reduce(.., entries)) => entries,
            Instruction::Rows(Rows::Product(matrix, _)) => self.matrices[matrix].work(),
            Instruction::Rows(Rows::Route(list, _)) => self.lists[list].values.len(),
            _ => columns,
        };
        self.instructions.iter().map(loops).sum()
    }
}

impl Transform for Program {
    fn outputs(&self) -> usize {
        self.outputs
    }

    fn apply(&self, isa: Isa, len: usize, inputs: &[f64], out: &mut [f64], scratch: &mut Buffer) {
        self.run(isa, len, Work::Once(inputs, out), Prepared::default(), scratch);
    }
}

/// All that one instruction can read.
#[derive(Clone, Copy)]
struct Columns<'a> {
    len: usize,
    /// How many numbers the target has.
    filled: usize,
    inputs: &'a [f64],
    prepared: Prepared<'a>,
    /// The registers on each side of the target.
    below: &'a [f64],
    above: &'a [f64],
}

impl<'a> Columns<'a> {
    #[inline(always)]
    fn get(&self, operand: &Operand) -> Value<'a> {
        Value::Column(match *operand {
            Operand::Constant(value) => return Value::Scalar(value),
            Operand::Scalar(i) => return Value::Scalar(self.prepared.scalars[i]),
            Operand::Input(i) => &self.inputs[i * self.len..],
            Operand::Prepared(i) => &self.prepared.values[i * self.prepared.stride..],
            Operand::Register(r) => {
                match (r * self.len).checked_sub(self.below.len() + self.filled) {
                    Some(start) => &self.above[start..],
                    None => &self.below[r * self.len..],
                }
            }
        })
    }
}

#[inline(always)]
fn execute(instruction: &Instruction, lists: &[Arc<List>], columns: &Columns<'_>, out: &mut [f64]) {
    match instruction {
        Instruction::Rows(_) => unreachable!("these have loops of their own"),
        Instruction::Copy(a) => {
            let a = columns.get(a);
            either!(a, fill!(out, |a| a));
        }
        Instruction::Unary(op, a) => {
            let a = columns.get(a).column();
            each!(op: Unary { Negate Not Abs Sqrt Exp Log Floor Ceil Round Sin Cos Tanh LogGamma Log10 Log2 Cbrt NormalCdf Finite Atan Log1p Logistic Softplus Digamma }, fill!(out, |a| op.apply(a)));
        }
        Instruction::Binary(op, a, b) => each!(
            op: Binary {
                Add Subtract Multiply Divide Remainder Power Min Max
                Less LessEqual Greater GreaterEqual Equal NotEqual And Or Modulo BitAnd BitOr Chain },
            match (columns.get(a), columns.get(b)) {
                (Value::Scalar(a), b) if op.swapped().is_none() => {
                    let b = b.column();
                    fill!(out, |a, b| op.apply(a, b));
                }
                (a, b) => {
                    let a = a.column();
                    either!(b, fill!(out, |a, b| op.apply(a, b)));
                }
            }
        ),
        Instruction::MultiplyAdd(a, b, c) => {
            let (a, b, c) = (columns.get(a).column(), columns.get(b), columns.get(c));
            either!(b, either!(c, fill!(out, |a, b, c| a * b + c)));
        }
        Instruction::Entry(list, a, b) => {
            let (list, a, b) = (&*lists[*list], columns.get(a), columns.get(b));
            either!(a, either!(b, fill!(out, |a, b| list.get(a, b))));
        }
        Instruction::If(c, a, b) => {
            let (a, b) = (columns.get(a), columns.get(b));
            match columns.get(c) {
                Value::Column(c) => either!(a, either!(b, fill!(out, |c, a, b| choose(c, a, b)))),
                Value::Scalar(c) if c.is_nan() => out.fill(c),
                Value::Scalar(c) => {
                    let chosen = if c != 0.0 { a } else { b };
                    either!(chosen, fill!(out, |chosen| chosen));
                }
            }
        }
    }
}
