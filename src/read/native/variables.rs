//! `vars`, which are named values, and `defs`, which are named expressions.
//!
//! A list in `vars` may be very long, such as a list of blocked ids. Its first items then come in
//! batches while the file is parsed, and wait in `Reader::begun_lists` until its document is read.

use super::settings::ConditionSettings;
use crate::model::data::{Data, tight};
use crate::model::expr::{Expr, Op};
use crate::model::source::Name;
use crate::model::value::Value;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

/// From this many items on, a list is not left to grow by being copied.
const LONG_LIST: usize = 1 << 15;

impl Reader<'_> {
    /// Adds a batch of items to the list that `variable` holds.
    pub(super) fn variable_batch(&mut self, variable: &Name, batch: &Node) {
        self.check_variable(batch);
        let items = batch.items();
        let most_items_left = self.estimate_items_left(items);
        let list = self.begun_lists.entry(variable.at).or_default();
        // A list that grows is copied. One that is most of its file would then need twice its
        // memory, so a long one gets space for all that the rest of the file could hold. What is
        // never filled is never resident.
        let is_full = list.capacity() - list.len() < items.len();
        if is_full && list.len() >= LONG_LIST {
            let bytes = (list.len() + most_items_left).saturating_mul(size_of::<Value>());
            if bytes < self.budget.free() {
                // If this fails, the list grows in the usual way below.
                let _ = list.try_reserve_exact(most_items_left);
            }
        }
        if self.budget.reserve(list, items.len())
            && self.budget.claim(items.len() * size_of::<Value>())
        {
            list.extend(items.iter().map(Node::to_value));
        }
    }

    /// How many items there would be from this batch on, if all the rest of the file were like it.
    fn estimate_items_left(&mut self, batch: &[Node]) -> usize {
        let (Some(first), Some(last)) = (batch.first(), batch.last()) else {
            return 0;
        };
        let bytes_from_first = self.text_from(first.at).len();
        let bytes_from_last = self.text_from(last.at).len();
        let batch_bytes = bytes_from_first.saturating_sub(bytes_from_last).max(1);
        // One more for this batch, and one to round up.
        let batches = bytes_from_last / batch_bytes + 2;
        batches.saturating_mul(batch.len())
    }

    /// Adds the `vars` of a document to `data`.
    pub(super) fn variables(&mut self, document: &Node, data: &mut Data) {
        for (name, node) in self.optional_entries(document, "vars") {
            self.check_variable(node);
            let value = match self.begun_lists.remove(&name.at) {
                Some(mut list) => {
                    list.reserve_exact(node.items().len());
                    list.extend(node.items().iter().map(Node::to_value));
                    Value::List(tight(list))
                }
                None => node.to_value(),
            };
            data.vars.push((name.clone(), value));
        }
    }

    /// Adds the `defs` of a document to `data`.
    pub(super) fn defs(&mut self, document: &Node, data: &mut Data) {
        for (name, node) in self.optional_entries(document, "defs") {
            // One with a mistake is still declared, so that its uses are no further errors.
            let body = self
                .def(node)
                .unwrap_or_else(|| Expr::new(Op::All, [], node.at));
            data.defs.push((name.clone(), body));
        }
    }

    /// Reads an expression, a condition in the JSON form, or a number.
    fn def(&mut self, node: &Node) -> Option<Expr> {
        match node.shape {
            Shape::Number(..) => Some(Expr::literal(node.to_value(), node.at)),
            Shape::List(_) => {
                let hint = "put the whole expression in quotes, or the list in `vars`";
                self.fail(node.at, "a def is a list", hint)
            }
            _ => self.condition(node, ConditionSettings::default()),
        }
    }
}
