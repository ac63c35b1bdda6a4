//! Values that an attribute is unlikely to have, and tests that cannot depend on the request.

use super::names::is_float_id;
use crate::model::expr::{Operator, Path, Root};
use crate::model::slips::{Slip, SlipCode, stray_character};
use crate::model::source::Position;
use crate::model::text::{Text, quoted};
use crate::model::value::Kind;
use crate::read::native::Operand;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

impl Reader<'_> {
    pub fn check_comparison(
        &mut self,
        operator: Operator,
        nodes: [&Node; 2],
        operands: [&Operand; 2],
    ) {
        if operands.iter().all(|operand| operand.is_literal()) {
            return self.check_constant(nodes);
        }
        for side in [0, 1] {
            let Operand::Attr { path, .. } = operands[1 - side] else {
                continue;
            };
            if operator.compares_whole(path) {
                self.check_choices(nodes[side], path);
                operands[side].each_path(&mut |other| self.mention_variable(path, other));
            }
            let is_name = operator.compares_whole(path) && !path.root.takes_keys();
            if let Some(text) = nodes[side]
                .as_str()
                .filter(|_| !is_name && operands[side].is_literal())
            {
                self.check_wildcard(text, nodes[side].at);
            }
        }
    }

    /// A test of two literals is most often one whose `${}` was forgotten, which has a slip of its own.
    pub fn check_constant(&mut self, nodes: [&Node; 2]) {
        let is_reported = self
            .slips
            .iter()
            .rev()
            .take(2)
            .any(|slip| slip.at >= nodes[0].at && slip.at <= nodes[1].at);
        if !is_reported {
            let message = "both operands are literals, so this test is the same for every request";
            let hint = "write a reference as \"${PATH}\"; for a constant, write true or false";
            self.slip(Slip::new(
                SlipCode::ConstantTest,
                nodes[0].at,
                message,
                hint,
            ));
        }
    }

    /// `node` is one value that the attribute at `path` is compared with, or a list of them.
    pub fn check_choices(&mut self, node: &Node, path: &Path) {
        self.check_booleans(node, path);
        for item in node.items() {
            match item.as_name().filter(|text| !text.starts_with('$')) {
                Some(name) if !path.root.takes_keys() && item.as_str().is_some() => {
                    self.mention(path.root, name, item.at)
                }
                Some(text) => self.check_value(text, item.at),
                None => {}
            }
        }
    }

    /// A pattern has no operator to tell a prefix or a long number from the text that it is.
    pub fn check_pattern_value(&mut self, text: &str, at: Position) {
        let is_comparison = text.starts_with(['<', '>', '!', '='])
            && text
                .trim_start_matches(['<', '>', '!', '=', ' '])
                .parse::<f64>()
                .is_ok();
        let (code, fault, hint) = if text.starts_with('*') || text.ends_with('*') {
            (
                SlipCode::WildcardInName,
                "is taken as it is, with its `*`",
                "use `startsWith`, `endsWith` or `exists` in a `condition`",
            )
        } else if is_float_id(text) && text.contains(['e', 'E']) {
            (
                SlipCode::FloatId,
                "is a number that was written out as a float",
                "write all of its digits",
            )
        } else if is_comparison {
            (
                SlipCode::LoadWarning,
                "is matched as text, and compares nothing",
                "compare numbers in a `condition`",
            )
        } else {
            return;
        };
        self.slip(
            Slip::new(
                code,
                at,
                format!("the value {} {fault}", quoted(text)),
                hint,
            )
            .about(text),
        );
    }

    /// A `*` at either end of a text that is compared, and not matched.
    pub fn check_wildcard(&mut self, text: &str, at: Position) {
        if (text.starts_with('*') || text.ends_with('*')) && !text.trim_matches('*').is_empty() {
            let message = format!("the value {} is taken as it is, with its `*`", quoted(text));
            let hint = "leave the `*` out, and test with `startsWith` or `endsWith`";
            self.slip(Slip::new(SlipCode::WildcardInName, at, message, hint).about(text));
        }
    }

    pub fn check_regex(&mut self, source: &str, at: Position) {
        let (fault, hint) = if source.contains('\u{8}') {
            (
                "holds a backspace, which is what \\b is in double quotes",
                "write \\\\b",
            )
        } else if source.starts_with("/^")
            || source.starts_with('/') && ["$/", "$/i"].iter().any(|end| source.ends_with(end))
        {
            (
                "has slashes around it, which are part of it",
                "leave them out; (?i) at its start ignores letter case",
            )
        } else {
            return;
        };
        let message = format!("the regex {} {fault}", quoted(source));
        self.slip(Slip::new(SlipCode::StrayCharacter, at, message, hint).about(source));
    }

    pub fn check_value(&mut self, text: &str, at: Position) {
        // `Oslo, Norway` is one place, while `RU, KP` and `draft - final` are lists.
        let is_list_of = |is_letter: fn(char) -> bool| {
            let is_word = |part: &str| {
                !part.is_empty() && part.chars().all(|c| is_letter(c) || "-_".contains(c))
            };
            [", ", " - "]
                .iter()
                .any(|joint| text.contains(joint) && text.split(joint).all(is_word))
        };
        if is_list_of(char::is_lowercase) || is_list_of(char::is_uppercase) {
            let message = format!("the value {} is one value, and no list", quoted(text));
            self.slip(
                Slip::new(
                    SlipCode::JoinedList,
                    at,
                    message,
                    "put a list in [brackets]",
                )
                .about(text),
            );
        }
        // A text of several lines is prose, and no word that was pasted badly.
        if let Some(fault) = stray_character(text).filter(|_| !text.trim().contains('\n')) {
            let message = format!("the value {} {fault}", quoted(text));
            self.slip(
                Slip::new(SlipCode::StrayCharacter, at, message, "type it afresh").about(text),
            );
        }
    }

    /// A variable stands in for the literals of a test.
    pub fn check_variable(&mut self, node: &Node) {
        self.check_booleans(node, &Path::of(Root::Vars));
        for item in node.items() {
            if let Some(text) = item
                .as_str()
                .filter(|text| self.check_literal(text, item.at))
            {
                self.check_value(text, item.at);
            }
        }
        node.entries()
            .unwrap_or_default()
            .iter()
            .for_each(|(_, inner)| self.check_variable(inner));
    }

    /// Among other strings, as in `[on, off, auto]`, such a word is plainly a string too.
    pub fn check_booleans(&mut self, node: &Node, path: &Path) {
        let is_flag = |item: &Node| self.old_booleans.contains(&item.at);
        if path.root.is_always_text()
            || !node
                .items()
                .iter()
                .all(|item| is_flag(item) || item.as_str().is_none())
        {
            return;
        }
        if let Some((word, at)) = node
            .items()
            .iter()
            .find_map(|item| Some((item.as_str()?, item.at)))
        {
            let message = format!("{} is a string here, and no boolean", quoted(word));
            let slip = Slip::new(
                SlipCode::UnquotedBoolean,
                at,
                message,
                "write true or false; for the word itself, put it in quotes",
            );
            self.slip(slip.unless_declared(path, Kind::Text));
        }
    }

    /// `written` is the path's own text, in which a key in brackets is plainly meant as a key.
    pub fn check_keys(&mut self, path: &Path, written: &str, at: Position) {
        let is_index =
            |key: &str| matches!(key.as_bytes(), [b'0'..=b'9'] | [b'1'..=b'9', b'0'..=b'9']);
        if let Some(key) = path
            .keys
            .iter()
            .skip(1)
            .find(|key| is_index(key) && written.contains(&format!(".{key}")))
        {
            let message = format!("`{key}` is a key of a map here; in a list it finds nothing");
            let hint = format!("search a list with `contains`; for a map's key write [\"{key}\"]");
            self.slip(
                Slip::new(SlipCode::ListIndex, at, message, hint).unless_declared(path, Kind::Map),
            );
        }
        let is_computed = |key: &&Text| {
            key.contains(['(', '+', '=', '<', '>']) && written.contains(&format!(".{key}"))
        };
        if let Some(key) = path.keys.iter().find(is_computed) {
            let message = format!("{} is one key here, and nothing is computed", quoted(key));
            let hint = format!(
                "write the whole condition in CEL; for a key of that name write [\"{key}\"]"
            );
            self.slip(Slip::new(SlipCode::LiteralReference, at, message, hint).about(key));
        }
    }
}
