//! Text to tokens.

use std::ops::Range;

use winnow::{
    LocatingSlice, Parser,
    ascii::{digit0, digit1},
    combinator::{alt, dispatch, empty, fail, opt, terminated},
    error::EmptyError,
    stream::Location,
    token::{any, one_of, take, take_till, take_while},
};

use crate::{
    Error,
    ops::Binary,
    text::{is_blank, leading_word},
    wording::quoted,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(&'a str),
    Text(&'a str),
    Name(&'a str),
    Operator(Binary),
    Not,
    /// One of `( ) [ ] , = : @`.
    Mark(char),
    End,
}

type Input<'a> = LocatingSlice<&'a str>;
type Lexed<'a> = Result<Token<'a>, EmptyError>;

/// The tokens of `text` with their spans. The last is always [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Error> {
    let mut input = LocatingSlice::new(text);
    let mut tokens = Vec::new();
    loop {
        let _: Result<_, EmptyError> = take_while(0.., is_blank).parse_next(&mut input);
        let start = input.current_token_start();
        let Some(first) = input.chars().next() else {
            tokens.push((Token::End, start..start));
            return Ok(tokens);
        };
        let token = alt((number, word, string, symbol)).with_span().parse_next(&mut input);
        tokens.push(token.map_err(|_| stray(first).spanning(&(start..start + first.len_utf8())))?);
    }
}

fn number<'a>(input: &mut Input<'a>) -> Lexed<'a> {
    let digits = || (digit1, take_while(0.., ('0'..='9', '_')));
    let mantissa = alt(((digits(), opt(('.', digit0))).void(), ('.', digit1).void()));
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    (mantissa, opt(exponent)).take().map(Token::Number).parse_next(input)
}

fn word<'a>(input: &mut Input<'a>) -> Lexed<'a> {
    let letters = leading_word(input).ok_or(EmptyError)?.chars().count();
    let word: &str = take(letters).parse_next(input)?;
    Ok(match word.to_ascii_lowercase().as_str() {
        "and" => Token::Operator(Binary::And),
        "or" => Token::Operator(Binary::Or),
        "not" => Token::Not,
        _ => Token::Name(word),
    })
}

/// Quoted text, which has no escapes so that Windows paths stay whole, or a name in backticks.
fn string<'a>(input: &mut Input<'a>) -> Lexed<'a> {
    let until = |close: char| terminated(take_till(0.., close), close);
    dispatch! {any;
        '\'' => until('\'').map(Token::Text),
        '"' => until('"').map(Token::Text),
        '‘' | '’' => until('’').map(Token::Text),
        '“' => until('”').map(Token::Text),
        '`' => until('`').map(Token::Name),
        _ => fail,
    }
    .parse_next(input)
}

fn symbol<'a>(input: &mut Input<'a>) -> Lexed<'a> {
    let pair = alt((
        "<=".value(Binary::LessEqual),
        ">=".value(Binary::GreaterEqual),
        "==".value(Binary::Equal),
        "!=".value(Binary::NotEqual),
        "<>".value(Binary::NotEqual),
        "**".value(Binary::Power),
    ));
    let single = dispatch! {any;
        '+' => empty.value(Binary::Add),
        '-' | '−' | '–' => empty.value(Binary::Subtract),
        '*' | '×' | '·' => empty.value(Binary::Multiply),
        '/' => empty.value(Binary::Divide),
        '%' => empty.value(Binary::Remainder),
        '^' => empty.value(Binary::Power),
        '<' => empty.value(Binary::Less),
        '>' => empty.value(Binary::Greater),
        '≤' => empty.value(Binary::LessEqual),
        '≥' => empty.value(Binary::GreaterEqual),
        '≠' => empty.value(Binary::NotEqual),
        _ => fail,
    };
    let mark = one_of(['(', ')', '[', ']', ',', '=', ':', '@']).map(Token::Mark);
    alt((alt((pair, single)).map(Token::Operator), mark)).parse_next(input)
}

fn stray(c: char) -> Error {
    if matches!(c, '\'' | '"' | '`' | '‘' | '’' | '“') {
        return Error::invalid("this quote is never closed");
    }
    let error = Error::invalid(format!("unexpected {}", quoted(&c.to_string())));
    match c {
        '&' => error.with_help("write `and`"),
        '|' => error.with_help("write `or`, or `abs(x)` for an absolute value"),
        '!' => error.with_help("write `not`"),
        ';' => error.with_help("separate arguments with commas, and write decimals with a point"),
        '?' => error.with_help("write a choice as `if(condition, a, b)`"),
        '²' | '³' => error.with_help("write a power as `x^2`"),
        _ => error,
    }
}
