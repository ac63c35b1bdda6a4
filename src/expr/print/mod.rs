//! Printing the tree as CEL, for traces, errors and plans.
//!
//! INVARIANT: what was written in CEL, if it is printed whole, reads back as the same tree.
//!
//! What only the JSON form can say is printed as the nearest CEL, for people to read.
//!
//! - `printer.rs`: the output, which is cut short at a limit, and values and keys.
//! - `precedence.rs`: where brackets are needed.
//! - `nodes.rs`: each kind of node.

mod nodes;
mod precedence;
mod printer;

use std::fmt;

use self::precedence::Binding;
use self::printer::Printer;
use crate::model::expr::Expr;

/// How long an expression in a trace or an error may be.
const BRIEF_BYTES: usize = 400;

/// `{}` cuts a long expression short, and `{:#}` prints all of it.
impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let max_bytes = if f.alternate() {
            usize::MAX
        } else {
            BRIEF_BYTES
        };
        f.write_str(&self.printed(max_bytes))
    }
}

impl Expr {
    /// The first `max_bytes` of it as CEL, and an ellipsis if there is more. The cost does not
    /// depend on what is left out.
    pub fn printed(&self, max_bytes: usize) -> String {
        let mut printer = Printer::new(max_bytes);
        let is_whole = printer.expr(self, Binding::Conditional).is_ok();
        let mut text = printer.into_text();
        if !is_whole {
            text.push('…');
        }
        text
    }
}
