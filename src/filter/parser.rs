//! Reading a filter's words as a condition.

use super::condition::{Condition, Literal, Operator, Subject};
use super::lexer::{Word, error, words};
use super::metadata::Field;
use super::value::{Scalar, Value};
use crate::limits::{MAX_FILTER_BYTES, MAX_NESTING};
use crate::{Error, Result};

pub(super) fn parse(text: &str, values: &[Value]) -> Result<Condition> {
    if text.len() > MAX_FILTER_BYTES {
        let reason = format!(
            "it has {} bytes, and the limit is {MAX_FILTER_BYTES}: bind long lists as values",
            text.len()
        );
        return Err(error(text, 0, reason));
    }
    let mut parser = Parser { text, words: words(text)?, next: 0, values, depth: 0 };
    let condition = parser.any()?;
    match parser.values.len() {
        _ if *parser.peek() != Word::End => Err(parser.wrong("expected AND, OR or the end")),
        0 => Ok(condition),
        unused => Err(parser.wrong(format!(
            "there are {} values for {} question marks",
            values.len(),
            values.len() - unused
        ))),
    }
}

struct Parser<'a> {
    text: &'a str,
    words: Vec<(Word, usize)>,
    next: usize,
    /// Those that are not bound yet.
    values: &'a [Value],
    depth: usize,
}

impl Parser<'_> {
    fn peek(&self) -> &Word {
        &self.words[self.next].0
    }

    fn takes(&mut self, sign: &'static str) -> bool {
        let is_there = *self.peek() == Word::Sign(sign);
        self.next += usize::from(is_there);
        is_there
    }

    fn expect(&mut self, sign: &'static str) -> Result<()> {
        if self.takes(sign) { Ok(()) } else { Err(self.wrong(format!("expected {sign}"))) }
    }

    fn wrong(&self, reason: impl Into<String>) -> Error {
        error(self.text, self.words[self.next].1, reason)
    }

    fn any(&mut self) -> Result<Condition> {
        self.joined("OR", |parser| parser.joined("AND", Self::one, Condition::All), Condition::Any)
    }

    fn joined(
        &mut self,
        sign: &'static str,
        part: fn(&mut Self) -> Result<Condition>,
        join: fn(Vec<Condition>) -> Condition,
    ) -> Result<Condition> {
        let mut parts = vec![part(self)?];
        while self.takes(sign) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { join(parts) })
    }

    fn one(&mut self) -> Result<Condition> {
        if self.depth > MAX_NESTING {
            return Err(
                self.wrong(format!("it is nested more deeply than the limit of {MAX_NESTING}"))
            );
        }
        self.depth += 1;
        let condition = match self.peek().clone() {
            Word::Name(_) => self.about_a_field()?,
            Word::Literal(_) | Word::Sign("?") => self.about_a_value()?,
            _ if self.takes("NOT") => Condition::Not(Box::new(self.one()?)),
            _ if self.takes("(") => {
                self.any().and_then(|inner| self.expect(")").map(|()| inner))?
            }
            _ => return Err(self.wrong("expected the name of a field")),
        };
        self.depth -= 1;
        Ok(condition)
    }

    fn about_a_field(&mut self) -> Result<Condition> {
        let subject = self.subject()?;
        if let Word::Operator(operator) = *self.peek() {
            self.next += 1;
            if *self.peek() == Word::Literal(Scalar::Null) {
                return Err(self.wrong("nothing equals NULL: write IS NULL or IS NOT NULL"));
            }
            return Ok(Condition::Compare(subject, operator, self.literal()?));
        }
        let (is, is_negated) = (self.takes("IS"), self.takes("NOT"));
        let condition = match self.peek().clone() {
            Word::Literal(Scalar::Null) if is => {
                self.literal().map(|_| Condition::IsNull(subject))?
            }
            _ if is => return Err(self.wrong("expected NULL")),
            Word::Sign("AND" | "OR" | ")") | Word::End if !is_negated => {
                Condition::Compare(subject, Operator([false, true, false]), Scalar::Bool(true))
            }
            _ if self.takes("IN") => Condition::In(subject, self.list()?),
            _ if self.takes("BETWEEN") => {
                let low =
                    Condition::Compare(subject, Operator([false, true, true]), self.literal()?);
                self.expect("AND")?;
                Condition::All(vec![
                    low,
                    Condition::Compare(subject, Operator([true, true, false]), self.literal()?),
                ])
            }
            _ => return Err(self.wrong("expected a comparison, IN, BETWEEN or IS NULL")),
        };
        Ok(if is_negated { Condition::Not(Box::new(condition)) } else { condition })
    }

    fn about_a_value(&mut self) -> Result<Condition> {
        let literal = self.literal()?;
        if let Word::Operator(Operator([less, equal, greater])) = *self.peek() {
            self.next += 1;
            return Ok(Condition::Compare(
                self.subject()?,
                Operator([greater, equal, less]),
                literal,
            ));
        }
        if let Scalar::Bool(constant) = literal
            && !matches!(self.peek(), Word::Sign("IN" | "NOT"))
        {
            return Ok(Condition::Constant(Some(constant)));
        }
        let is_negated = self.takes("NOT");
        self.expect("IN")?;
        let condition = Condition::Has(self.subject()?, literal);
        Ok(if is_negated { Condition::Not(Box::new(condition)) } else { condition })
    }

    fn subject(&mut self) -> Result<Subject> {
        let mut field = Field::default();
        loop {
            let Word::Name(name) = self.peek() else {
                return Err(self.wrong("expected the name of a field"));
            };
            field = field.child(name);
            self.next += 1;
            if !self.takes(".") {
                return Ok(Subject { field, is_id: field == Field::default().child("id") });
            }
        }
    }

    fn literal(&mut self) -> Result<Literal> {
        let literal = match self.peek() {
            Word::Literal(literal) => literal.clone(),
            Word::Sign("?") => self.bound().and_then(|value| self.scalar(&value))?,
            Word::Name(_) => return Err(self.wrong("expected a value: put text in single quotes")),
            _ => return Err(self.wrong("expected a value")),
        };
        self.next += 1;
        Ok(literal)
    }

    fn list(&mut self) -> Result<Vec<Literal>> {
        let (has_brackets, mut literals) = (self.takes("("), Vec::new());
        while !(has_brackets && self.takes(")")) {
            match (self.peek(), self.values.first()) {
                (Word::Sign("?"), Some(Value::List(values))) => {
                    literals.extend(
                        values
                            .iter()
                            .map(|value| self.scalar(value))
                            .collect::<Result<Vec<_>>>()?,
                    );
                    (self.values, self.next) = (&self.values[1..], self.next + 1);
                }
                _ if has_brackets => literals.push(self.literal()?),
                _ => {
                    return Err(
                        self.wrong("expected values in brackets, or a ? that is bound to a list")
                    );
                }
            }
            if !has_brackets {
                break;
            }
            if !self.takes(",") && *self.peek() != Word::Sign(")") {
                return Err(self.wrong("expected a comma or )"));
            }
        }
        literals.sort_by(Scalar::rank);
        Ok(literals)
    }

    fn bound(&mut self) -> Result<Value> {
        self.values
            .split_off_first()
            .cloned()
            .ok_or_else(|| self.wrong("there is no value for this ?"))
    }

    fn scalar(&self, value: &Value) -> Result<Literal> {
        Ok(match value {
            Value::Null => Scalar::Null,
            Value::Bool(value) => Scalar::Bool(*value),
            Value::Integer(value) => Scalar::Integer(*value),
            Value::Float(value) if value.is_finite() => Scalar::Float(*value),
            Value::Float(value) => return Err(self.wrong(format!("this ? is bound to {value}"))),
            Value::Text(text) => Scalar::Text(text.clone().into_bytes().into()),
            Value::List(_) => {
                return Err(self.wrong("this ? is bound to a list, which only IN takes"));
            }
        })
    }
}
