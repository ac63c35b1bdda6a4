//! The state of one translation, its budget, and the two ways to go through the cases of a value.
//! Each other file adds the methods for its own subject.

use super::expression::Expression;
use super::mapping::Mapping;
use super::placeholders::Parameters;
use super::refusal::Written;
use super::value::{Case, Cases, Form, only_where};
use crate::model::answer::Dialect;
use crate::model::data::ResourceType;
use crate::model::text::Text;

/// How much SQL may be written on the way, kept or not. Cases multiply, so a short rule can ask for
/// a great deal.
const MAX_WRITTEN_BYTES: usize = 64 << 20;
/// Added to each charge, since even the shortest piece takes time.
const BYTES_PER_PIECE: usize = 64;

/// Writes the SQL for one filter.
pub struct Writer<'a> {
    pub dialect: Dialect,
    pub mapping: Mapping<'a>,
    /// What the catalogue declares of the resource's type, if anything.
    pub catalogue: Option<&'a ResourceType>,
    pub parameters: Parameters,
    /// The variables of the comprehensions around what is being written, outermost first.
    pub locals: Vec<(Text, Cases)>,
    aliases: usize,
    written_bytes: usize,
}

impl<'a> Writer<'a> {
    pub fn new(
        dialect: Dialect,
        mapping: Mapping<'a>,
        catalogue: Option<&'a ResourceType>,
    ) -> Self {
        Self {
            dialect,
            mapping,
            catalogue,
            parameters: Parameters::default(),
            locals: Vec::new(),
            aliases: 0,
            written_bytes: 0,
        }
    }

    /// A fresh name for a subquery.
    pub fn alias(&mut self) -> String {
        self.aliases += 1;
        format!("sayso_{}", self.aliases)
    }

    /// Charges a piece of SQL of this length to the budget.
    pub fn spend(&mut self, bytes: usize) -> Written<()> {
        self.written_bytes += bytes + BYTES_PER_PIECE;
        if self.written_bytes > MAX_WRITTEN_BYTES {
            let why = "its SQL would be too long; make its expressions simpler, or give the \
                       columns' types";
            return Err(why.to_owned());
        }
        Ok(())
    }

    /// Charges `test` to the budget, and hands it back.
    pub fn charged(&mut self, test: Expression) -> Written {
        self.spend(test.len())?;
        Ok(test)
    }

    /// The rows in which `test` holds of a value: `(case 1 AND test 1) OR (case 2 AND test 2) …`.
    pub fn by_case(
        &mut self,
        cases: &[Case],
        mut test: impl FnMut(&mut Self, &Form) -> Written,
    ) -> Written {
        let mut parts = Vec::new();
        for case in cases {
            let holds = test(self, &case.form)?;
            if !holds.is_never() {
                parts.push(self.charged(Expression::all([case.when.clone(), holds]))?);
            }
        }
        Ok(Expression::any(parts))
    }

    /// The value that `then` makes of a value, case by case.
    pub fn map_cases(
        &mut self,
        cases: &[Case],
        mut then: impl FnMut(&mut Self, &Form) -> Written<Cases>,
    ) -> Written<Cases> {
        let mut made = Vec::new();
        for outer in cases {
            for case in only_where(&outer.when, then(self, &outer.form)?) {
                self.spend(case.len())?;
                made.push(case);
            }
        }
        Ok(made)
    }

    /// The value that `then` makes of two values, for each pair of their cases.
    pub fn map_pairs(
        &mut self,
        [left, right]: [&Cases; 2],
        mut then: impl FnMut(&mut Self, [&Form; 2]) -> Written<Cases>,
    ) -> Written<Cases> {
        self.map_cases(left, |writer, left| {
            writer.map_cases(right, |writer, right| then(writer, [left, right]))
        })
    }
}
