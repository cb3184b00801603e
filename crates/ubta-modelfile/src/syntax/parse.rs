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
        if self.depth == limits::FORMULA_NESTING {
            let message = format!("this is nested more than {} deep", self.depth);
            return Err(Error::new(ErrorKind::Limit, message).spanning(&self.span()));
        }
        self.depth += 1;
        let expr = self.above(floor);
        self.depth -= 1;
        expr
    }

    /// An expression whose operators all bind more tightly than `floor`.
    fn above(&mut self, floor: u8) -> Result<Expr, Error> {
        let start = self.span().start;
        let mut left = self.operand(floor)?;
        while let Token::Operator(first) = self.peek()
            && precedence(first) > floor
        {
            let level = precedence(first);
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
        Ok(left)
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
        } else if self.peek() == Token::Mark('[') {
            let mut indices = Vec::new();
            while self.eat('[') {
                if self.peek() == Token::Mark(']') {
                    return Err(self.expected("an index"));
                }
                indices.extend(self.separated(']', |parser| parser.nested(0))?);
            }
            Form::Index(name, indices)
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
