//! The one grammar behind formulas, distributions and `where` conditions.

mod parse;
mod token;

use std::ops::Range;

pub(crate) use parse::parse;

use crate::ops::Binary;

/// A parsed expression. Its depth is bounded by the nesting limit, so it is safe to recurse on.
#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub span: Range<usize>,
    pub form: Form,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Number(f64),
    Text(String),
    Name(String),
    /// `a[i]`, and `a[i, j]` or `a[i][j]`. There is at least one index.
    Index(Box<Expr>, Vec<Expr>),
    /// `2:5`, as an index. It has both ends.
    Range(Box<[Expr; 2]>),
    /// `a @ b`.
    Product(Box<[Expr; 2]>),
    List(Vec<Expr>),
    Call(Name, Vec<Argument>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operations applied from left to right. A long sum stays flat instead of growing deep.
    Chain(Box<Expr>, Vec<(Binary, Expr)>),
}

impl Expr {
    /// The expressions directly within it.
    pub fn parts(&self) -> Vec<&Self> {
        match &self.form {
            Form::Number(_) | Form::Text(_) | Form::Name(_) => Vec::new(),
            Form::Index(whole, indices) => [&**whole].into_iter().chain(indices).collect(),
            Form::Range(pair) | Form::Product(pair) => pair.iter().collect(),
            Form::List(items) => items.iter().collect(),
            Form::Call(_, arguments) => arguments.iter().map(|own| &own.value).collect(),
            Form::Negate(a) | Form::Not(a) => vec![a],
            Form::Chain(a, rest) => {
                [&**a].into_iter().chain(rest.iter().map(|own| &own.1)).collect()
            }
        }
    }

    /// Whether any of these functions is called in it.
    pub fn calls(&self, functions: &[&str]) -> bool {
        functions.iter().any(|own| self.arguments_of(own).is_some())
            || self.parts().into_iter().any(|own| own.calls(functions))
    }

    /// Its arguments, if it is a call of this function.
    pub fn arguments_of(&self, function: &str) -> Option<&[Argument]> {
        match &self.form {
            Form::Call(name, all) if name.text.eq_ignore_ascii_case(function) => Some(all),
            _ => None,
        }
    }

    pub fn name(&self) -> Option<&str> {
        if let Form::Name(name) = &self.form { Some(name) } else { None }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub span: Range<usize>,
    pub text: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Argument {
    pub span: Range<usize>,
    pub name: Option<Name>,
    pub value: Expr,
}

impl Argument {
    /// Whether it has this name.
    pub fn is(&self, name: &str) -> bool {
        self.name.as_ref().is_some_and(|own| own.text.eq_ignore_ascii_case(name))
    }
}

/// In `r[wrap(i)]`, an index of 0 is the last entry, and −1 the one before.
pub(crate) const WRAP: &str = "wrap";

/// The same text with `r[i]` for each `r[wrap(i)]`. The two agree wherever the first has a value.
pub(crate) fn without_wraps(text: &str) -> String {
    let (mut plain, mut open, opening) = (String::new(), Vec::new(), format!("[{WRAP}("));
    let mut rest = text;
    while let Some(c) = rest.chars().next() {
        let wraps = rest.starts_with(&opening);
        rest = &rest[if wraps { opening.len() } else { c.len_utf8() }..];
        open.extend((wraps || c == '(').then_some(wraps));
        if c != ')' || open.pop() != Some(true) {
            plain.push(c);
        }
    }
    plain
}

/// Whether `text` is a formula or a distribution that uses the value of `name`.
pub(crate) fn uses(text: &str, name: &str) -> bool {
    use token::Token;
    let is_use =
        |[(a, _), (b, _)]: &[_; 2]| *a == Token::Name(name) && !matches!(b, Token::Mark('=' | '('));
    text.contains(name)
        && token::tokens(text).is_ok_and(|tokens| tokens.array_windows().any(is_use))
}
