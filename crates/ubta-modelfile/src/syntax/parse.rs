//! Tokens to an expression, by precedence.

use std::ops::Range;

use super::{
    Argument, Expr, Form, Name,
    token::{Token, tokens},
};
use crate::{Error, ErrorKind, limits, ops::Binary, wording::quoted};

/// Parses the whole of `text`.
pub(crate) fn parse(text: &str) -> Result<Expr, Error> {
    if text.len() > limits::FORMULA_BYTES {
        let (length, limit) = (text.len(), limits::FORMULA_BYTES);
        let message = format!("this formula is {length} bytes long; the limit is {limit}");
        return Err(Error::new(ErrorKind::Limit, message).spanning(&(0..0)));
    }
    let mut parser = Parser { text, tokens: tokens(text)?, next: 0, depth: 0 };
    if parser.peek() == Token::End {
        return Err(Error::invalid("this text is empty"));
    }
    let expr = parser.above(0)?;
    match parser.peek() {
        Token::End => Ok(expr),
        _ => Err(parser.expected("an operator")),
    }
}

const COMPARISON: u8 = 4;
const PRODUCT: u8 = 6;

fn precedence(operator: Binary) -> u8 {
    match operator {
        Binary::Or => 1,
        Binary::And => 2,
        _ if operator.is_comparison() => COMPARISON,
        Binary::Add | Binary::Subtract => 5,
        Binary::Power => 7,
        _ => PRODUCT,
    }
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(Token<'a>, Range<usize>)>,
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].0
    }

    fn span(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    fn eat(&mut self, mark: char) -> bool {
        let found = self.peek() == Token::Mark(mark);
        self.next += usize::from(found);
        found
    }

    /// An expression that runs from `start` to the last token taken.
    fn since(&self, start: usize, form: Form) -> Expr {
        let span = start..self.tokens[self.next - 1].1.end;
        Expr { span, form }
    }

    fn nested(&mut self, floor: u8) -> Result<Expr, Error> {
        let depth = self.depth;
        self.descend()?;
        let expr = self.above(floor);
        self.depth = depth;
        expr
    }

    fn descend(&mut self) -> Result<(), Error> {
        if self.depth == limits::FORMULA_NESTING {
            let message = format!("this is nested more than {} deep", self.depth);
            return Err(Error::new(ErrorKind::Limit, message).spanning(&self.span()));
        }
        self.depth += 1;
        Ok(())
    }

    /// An expression whose operators all bind more tightly than `floor`.
    fn above(&mut self, floor: u8) -> Result<Expr, Error> {
        let start = self.span().start;
        let (depth, mut left) = (self.depth, self.indexed(floor)?);
        loop {
            if floor < PRODUCT && self.eat('@') {
                self.descend()?;
                let right = self.above(PRODUCT)?;
                left = self.since(start, Form::Product(Box::new([left, right])));
                continue;
            }
            let level = match self.peek() {
                Token::Operator(first) if precedence(first) > floor => precedence(first),
                _ => break,
            };
            let mut rest = Vec::new();
            while let Token::Operator(operator) = self.peek()
                && precedence(operator) == level
            {
                if level == COMPARISON && !rest.is_empty() {
                    return Err(Error::invalid("comparisons cannot be chained")
                        .with_help("write `a < x and x < b`")
                        .spanning(&self.span()));
                }
                if operator == Binary::Remainder && self.at_percent_sign() {
                    return Err(Error::invalid("`%` is the remainder, and not a percent sign")
                        .with_help("write 5% as 0.05, and a remainder with spaces, as in `7 % -3`")
                        .spanning(&self.span()));
                }
                self.next += 1;
                let right = match operator {
                    Binary::Power => self.nested(PRODUCT)?,
                    _ => self.above(level)?,
                };
                rest.push((operator, right));
            }
            left = self.since(start, Form::Chain(Box::new(left), rest));
        }
        self.depth = depth;
        Ok(left)
    }

    /// An operand with any indices after it.
    fn indexed(&mut self, floor: u8) -> Result<Expr, Error> {
        let (start, mut whole) = (self.span().start, self.operand(floor)?);
        let (mut indices, depth) = (Vec::new(), self.depth);
        while self.eat('[') {
            if self.peek() == Token::Mark(']') {
                return Err(self.expected("an index"));
            }
            indices.extend(self.separated(']', Self::index)?);
            // In `x[2:5][1]` the second index is into the result, and is no column.
            let is_part = matches!(indices[0].form, Form::Range(_) | Form::List(_));
            if is_part || self.peek() != Token::Mark('[') {
                whole =
                    self.since(start, Form::Index(Box::new(whole), std::mem::take(&mut indices)));
            }
            if is_part {
                self.descend()?;
            }
        }
        self.depth = depth;
        Ok(whole)
    }

    fn index(&mut self) -> Result<Expr, Error> {
        let (start, first) = (self.span().start, self.nested(0)?);
        if !self.eat(':') {
            return Ok(first);
        }
        let last = self.nested(0)?;
        Ok(self.since(start, Form::Range(Box::new([first, last]))))
    }

    /// Whether the `%` ahead closes a number, as in `5% + x`, which would otherwise be 5 % (+x).
    fn at_percent_sign(&self) -> bool {
        let [(before, number), (_, sign), (after, _), ..] = &self.tokens[self.next - 1..] else {
            return false;
        };
        matches!(before, Token::Number(_))
            && number.end == sign.start
            && !matches!(after, Token::Number(_) | Token::Name(_) | Token::Mark('('))
    }

    fn operand(&mut self, floor: u8) -> Result<Expr, Error> {
        let (token, span) = (self.peek(), self.span());
        self.next += 1;
        let form = match token {
            Token::Number(digits) => match digits.replace('_', "").parse::<f64>() {
                Ok(value) if value.is_finite() => Form::Number(value),
                _ => {
                    let message = format!("{} is too large for a number", quoted(digits));
                    return Err(Error::invalid(message).spanning(&span));
                }
            },
            Token::Text(text) => Form::Text(self.with_doubled_quotes(text, span.end)),
            Token::Name(text) => self.named(Name { span: span.clone(), text: text.to_owned() })?,
            Token::Operator(Binary::Subtract) => Form::Negate(Box::new(self.nested(PRODUCT)?)),
            Token::Operator(Binary::Add) => self.nested(PRODUCT)?.form,
            Token::Not if floor < COMPARISON => Form::Not(Box::new(self.nested(COMPARISON - 1)?)),
            Token::Mark('(') => {
                let inner = self.nested(0)?;
                return if self.eat(')') { Ok(inner) } else { Err(self.expected("`)`")) };
            }
            Token::Mark('[') => Form::List(self.separated(']', |parser| parser.nested(0))?),
            _ => {
                self.next -= 1;
                return Err(self.expected("a value"));
            }
        };
        Ok(self.since(span.start, form))
    }

    /// A text that ends at `end`, with any that go on from it. `'it''s'` is one text, as in SQL.
    fn with_doubled_quotes(&mut self, first: &str, mut end: usize) -> String {
        let mut text = first.to_owned();
        while let Token::Text(more) = self.peek()
            && let Some(pair @ ("''" | "\"\"")) = self.text.get(end - 1..=end)
        {
            text.extend([&pair[..1], more]);
            (end, self.next) = (self.span().end, self.next + 1);
        }
        text
    }

    fn named(&mut self, name: Name) -> Result<Form, Error> {
        Ok(if self.eat('(') {
            Form::Call(name, self.separated(')', Self::argument)?)
        } else {
            Form::Name(name.text)
        })
    }

    fn separated<T>(
        &mut self,
        close: char,
        item: fn(&mut Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(',') && self.peek() != Token::Mark(close) {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
    }

    fn argument(&mut self) -> Result<Argument, Error> {
        let start = self.span().start;
        let mut name = None;
        if let [(Token::Name(text), span), (Token::Mark('='), _), ..] = &self.tokens[self.next..] {
            name = Some(Name { span: span.clone(), text: (*text).to_owned() });
            self.next += 2;
        }
        let value = self.nested(0)?;
        let span = start..self.tokens[self.next - 1].1.end;
        Ok(Argument { span, name, value })
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.peek() {
            Token::End => "the end".to_owned(),
            _ => quoted(&self.text[self.span()]),
        };
        let error = Error::invalid(format!("expected {what}, found {found}"));
        let previous = self.next.checked_sub(1).map(|at| self.tokens[at].0);
        match (previous, self.peek()) {
            (Some(Token::Mark('[' | ',')), Token::Mark(':')) | (Some(Token::Mark(':')), _) => {
                error.with_help("a range has both its ends, as in `x[2:5]`")
            }
            (_, Token::Mark(':')) => error.with_help("write a choice as `if(condition, a, b)`"),
            (_, Token::Mark('=')) => error.with_help("compare with `==`"),
            (Some(Token::Number(_)), Token::Name(_) | Token::Mark('(')) => {
                error.with_help("multiply with `*`; numbers take no unit")
            }
            (Some(Token::Number(_)), Token::Mark(',')) => {
                error.with_help("write decimals with a point, and no thousands marks")
            }
            (Some(Token::Name(_)), Token::Name(_)) => {
                error.with_help("a name with spaces goes in backticks, and text in single quotes")
            }
            _ => error,
        }
        .spanning(&self.span())
    }
}
