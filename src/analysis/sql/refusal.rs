//! Saying that a test has no exact SQL. It is refused, since an inexact filter would show too much
//! or too little.

use super::expression::Expression;
use crate::model::expr::{Expr, Function};

/// How much of an expression a refusal quotes.
pub const QUOTED_BYTES: usize = 120;

/// SQL, or else a sentence that says why there is no exact SQL and what to do. The sentence is put
/// after the name of the rule, and nothing looks inside it.
pub type Written<T = Expression> = Result<T, String>;

/// The refusal of an expression that no database computes as Check does.
pub fn no_sql(expr: &Expr) -> String {
    match expr.as_call() {
        Some((Function::Matches, _)) => {
            "a database's regular expressions differ from those of `matches`; use startsWith, \
             endsWith or contains"
                .to_owned()
        }
        Some((Function::InNetworks, _)) => {
            "`inCidr` on a column has no exact SQL; keep the networks in `vars` or the context"
                .to_owned()
        }
        _ => format!(
            "`{}` has no exact SQL; keep its value in a column of its own",
            expr.printed(QUOTED_BYTES)
        ),
    }
}
