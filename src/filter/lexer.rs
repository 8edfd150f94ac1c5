//! Cutting a filter into words, and pointing at one that is wrong.

use super::condition::{Literal, Operator};
use super::value::Scalar;
use crate::{Error, Result};

/// Characters that an error shows on each side of its place.
const SHOWN: usize = 36;

const KEYWORDS: [&str; 7] = ["AND", "OR", "NOT", "IN", "IS", "BETWEEN", "LIKE"];
const OPERATORS: [(&str, [bool; 3]); 8] = [
    ("<=", [true, true, false]),
    (">=", [false, true, true]),
    ("<>", [true, false, true]),
    ("!=", [true, false, true]),
    ("==", [false, true, false]),
    ("=", [false, true, false]),
    ("<", [true, false, false]),
    (">", [false, false, true]),
];

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Word {
    Name(String),
    Literal(Literal),
    Operator(Operator),
    /// A keyword in capitals, or one of `(`, `)`, `,`, `.` and `?`.
    Sign(&'static str),
    End,
}

/// Each word with the byte at which it starts. The last is [`Word::End`].
pub(super) fn words(text: &str) -> Result<Vec<(Word, usize)>> {
    let (mut words, mut rest) = (Vec::new(), text.trim_start());
    while !rest.is_empty() {
        let at = text.len() - rest.len();
        let (word, length) = first_word(rest).map_err(|reason| error(text, at, reason))?;
        words.push((word, at));
        rest = rest[length..].trim_start();
    }
    words.push((Word::End, text.trim_end().len()));
    Ok(words)
}

fn first_word(text: &str) -> std::result::Result<(Word, usize), &'static str> {
    if let Some((sign, meets)) = OPERATORS.iter().find(|(sign, _)| text.starts_with(sign)) {
        return Ok((Word::Operator(Operator(*meets)), sign.len()));
    }
    let is_number = text
        .trim_start_matches(['-', '+'])
        .trim_start_matches('.')
        .starts_with(|first: char| first.is_ascii_digit());
    if let Some(sign) =
        ["(", ")", ",", ".", "?"].into_iter().find(|sign| !is_number && text.starts_with(sign))
    {
        return Ok((Word::Sign(sign), 1));
    }
    if text.starts_with(['\'', '"', '`']) {
        let (inner, length) = quoted(text).ok_or("this quote is not closed")?;
        let is_text = text.starts_with('\'');
        return Ok((
            if is_text {
                Word::Literal(Scalar::Text(inner.into_bytes().into()))
            } else {
                Word::Name(inner)
            },
            length,
        ));
    }
    let is_within = |letter: char| {
        letter.is_alphanumeric() || letter == '_' || (is_number && "+-.".contains(letter))
    };
    let word = &text[..text.find(|letter| !is_within(letter)).unwrap_or(text.len())];
    let keyword = KEYWORDS.into_iter().find(|keyword| keyword.eq_ignore_ascii_case(word));
    let found = match &*word.to_ascii_uppercase() {
        "" if text.starts_with(['&', '|', '!']) => return Err("write AND, OR and NOT as words"),
        "" => return Err("this character means nothing here"),
        _ if is_number => Word::Literal(
            Scalar::of_number(word.as_bytes())
                .ok_or("this is not a number: put text and dates in single quotes")?,
        ),
        "NULL" => Word::Literal(Scalar::Null),
        "TRUE" => Word::Literal(Scalar::Bool(true)),
        "FALSE" => Word::Literal(Scalar::Bool(false)),
        _ => keyword.map_or_else(|| Word::Name(word.into()), Word::Sign),
    };
    Ok((found, word.len()))
}

/// What stands within quotes, where a doubled quote is one, and the length of it all.
fn quoted(text: &str) -> Option<(String, usize)> {
    let (quote, mut end) = (&text[..1], 1);
    loop {
        end += text[end..].find(quote)? + 1;
        if !text[end..].starts_with(quote) {
            return Some((text[1..end - 1].replace(&quote.repeat(2), quote), end));
        }
        end += 1;
    }
}

pub(super) fn error(text: &str, at: usize, reason: impl Into<String>) -> Error {
    let (position, plain) =
        (text[..at].chars().count(), |letter: char| if letter.is_control() { ' ' } else { letter });
    let shown: String =
        text.chars().skip(position.saturating_sub(SHOWN)).take(2 * SHOWN).map(plain).collect();
    let excerpt = format!("  {shown}\n  {}^", " ".repeat(position.min(SHOWN)));
    Error::InvalidFilter { reason: reason.into(), position, excerpt }
}
