//! Parts, length and letter case of text.
//!
//! No part is sought with LIKE, so `%` and `_` are characters as any other.

use super::refusal::Written;
use super::value::Form;
use super::writer::Writer;
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::expr::Function;
use crate::model::value::Value;

#[derive(Clone, Copy)]
pub enum LetterCase {
    Lower,
    Upper,
}

impl Writer<'_> {
    /// The rows in which `contains`, `startsWith` or `endsWith` is exactly `want`.
    pub(super) fn has_part(
        &mut self,
        function: Function,
        [whole, part]: [&Form; 2],
        want: bool,
    ) -> Written {
        // What no text of the database can hold is a part of none.
        if let (Form::Text(_), Form::Known(Value::Text(part))) = (whole, part)
            && !self.can_hold(part)
        {
            return Ok((!want).into());
        }
        if whole.kind() != part.kind() {
            return Ok(false.into());
        }
        let (Some(whole), Some(part)) = (self.text_operand(whole)?, self.text_operand(part)?)
        else {
            return Ok(false.into());
        };
        let test = match self.dialect {
            // Its functions pay no heed to collations.
            Sqlite => self.part_test(function, &whole, &part),
            Postgres | Mysql => {
                self.part_test(function, &self.bytewise(&whole), &self.bytewise(&part))
            }
        };
        if want {
            Ok(test.into())
        } else {
            Ok(format!("NOT ({test})").into())
        }
    }

    fn part_test(&self, function: Function, whole: &str, part: &str) -> String {
        match (function, self.dialect) {
            (Function::StartsWith, Postgres) => format!("starts_with({whole}, {part})"),
            (Function::StartsWith, Sqlite) => format!("instr({whole}, {part}) = 1"),
            (Function::StartsWith, Mysql) => format!("left({whole}, length({part})) = {part}"),
            (Function::EndsWith, Sqlite) => {
                // As bytes, since SQLite's `length` stops at a NUL. With a dot added, since
                // `substr` mishandles emptiness.
                let whole = format!("CAST({whole} || '.' AS BLOB)");
                let part = format!("CAST({part} || '.' AS BLOB)");
                format!("substr({whole}, -length({part})) = {part}")
            }
            (Function::EndsWith, _) => format!("right({whole}, length({part})) = {part}"),
            (_, Postgres) => format!("strpos({whole}, {part}) > 0"),
            (_, Sqlite | Mysql) => format!("instr({whole}, {part}) > 0"),
        }
    }

    pub(super) fn character_count(&self, sql: &str) -> String {
        match self.dialect {
            // SQLite's `length` stops at a NUL. No text holds the byte FF.
            Sqlite => format!("(instr({sql} || x'ff', CAST(x'ff' AS text)) - 1)"),
            Postgres | Mysql => format!("char_length({sql})"),
        }
    }

    /// Changes only the letters of ASCII.
    pub(super) fn in_letter_case(&self, sql: &str, case: LetterCase) -> String {
        let function = match case {
            LetterCase::Lower => "lower",
            LetterCase::Upper => "upper",
        };
        match self.dialect {
            Postgres => format!("{function}({})", self.bytewise(sql)),
            Sqlite => format!("{function}({sql})"),
            // Its own functions change other letters too.
            Mysql => replace_each_letter(sql, case),
        }
    }
}

fn replace_each_letter(sql: &str, case: LetterCase) -> String {
    let mut sql = sql.to_owned();
    for small in 'a'..='z' {
        let capital = small.to_ascii_uppercase();
        sql = match case {
            LetterCase::Lower => format!("REPLACE({sql}, '{capital}', '{small}')"),
            LetterCase::Upper => format!("REPLACE({sql}, '{small}', '{capital}')"),
        };
    }
    sql
}
