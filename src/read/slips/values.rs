//! Values that an attribute is unlikely to have, and tests that cannot depend on the request.
//!
//! These checks look at the tree as it was written, for comparisons of the JSON form, patterns and
//! variables.

use super::names::is_float_id;
use crate::model::expr::{Operator, Path, Root};
use crate::model::slips::{Slip, SlipCode, stray_character};
use crate::model::source::Position;
use crate::model::text::quoted;
use crate::model::value::Kind;
use crate::read::native::Operand;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// What `\b` becomes in a string with double quotes.
const BACKSPACE: char = '\u{8}';

impl Reader<'_> {
    /// Checks a comparison of the JSON form. `operands` are what was read from `nodes`.
    pub fn check_comparison(
        &mut self,
        operator: Operator,
        nodes: [&Node; 2],
        operands: [&Operand; 2],
    ) {
        let [left, right] = operands;
        if left.is_literal() && right.is_literal() {
            return self.check_constant(nodes);
        }
        if let Operand::Attr { path, .. } = right {
            self.check_compared_with(path, operator, nodes[0], left);
        }
        if let Operand::Attr { path, .. } = left {
            self.check_compared_with(path, operator, nodes[1], right);
        }
    }

    /// Checks an operand that is compared with the attribute at `path`.
    fn check_compared_with(
        &mut self,
        path: &Path,
        operator: Operator,
        node: &Node,
        operand: &Operand,
    ) {
        if operator.compares_whole(path) {
            self.check_choices(node, path);
            operand.each_path(&mut |other| self.mention_variable(path, other));
            // It is a name, which `check_choices` has searched for wildcards.
            if !path.root.takes_keys() {
                return;
            }
        }
        if operand.is_literal()
            && let Some(text) = node.as_str()
        {
            self.check_wildcard(text, node.at);
        }
    }

    /// Reports a test of two literals. That is most often one whose `${}` was forgotten, which has
    /// a slip of its own and then needs no second one.
    pub fn check_constant(&mut self, [left, right]: [&Node; 2]) {
        // Each operand may have had one.
        let mut latest = self.slips.iter().rev().take(2);
        if !latest.any(|slip| (left.at..=right.at).contains(&slip.at)) {
            let message = "both operands are literals, so this test is the same for every request";
            let hint = "write a reference as \"${PATH}\"; for a constant, write true or false";
            self.slip(Slip::new(SlipCode::ConstantTest, left.at, message, hint));
        }
    }

    /// Checks one value that the attribute at `path` is compared with, or a list of them.
    pub fn check_choices(&mut self, node: &Node, path: &Path) {
        self.check_booleans(node, path);
        for item in node.items() {
            let Some(text) = item.as_name() else {
                continue;
            };
            if text.starts_with('$') {
                continue;
            }
            if path.root.takes_keys() || item.is_number() {
                self.check_value(text, item.at);
            } else {
                self.mention(path.root, text, item.at);
            }
        }
    }

    /// Checks a value in a pattern, which has no operator to tell a prefix or a long number from
    /// the text that it is.
    pub fn check_pattern_value(&mut self, text: &str, at: Position) {
        let slip = |code, fault, hint| {
            let message = format!("the value {} {fault}", quoted(text));
            Slip::new(code, at, message, hint).about(text)
        };
        if has_star_at_an_end(text) {
            let hint = "use `startsWith`, `endsWith` or `exists` in a `condition`";
            self.slip(slip(
                SlipCode::WildcardInName,
                "is taken as it is, with its `*`",
                hint,
            ));
        } else if is_float_id(text) && text.contains(['e', 'E']) {
            let fault = "is a number that was written out as a float";
            self.slip(slip(SlipCode::FloatId, fault, "write all of its digits"));
        } else if is_like_comparison(text) {
            let fault = "is matched as text, and compares nothing";
            self.slip(slip(
                SlipCode::LoadWarning,
                fault,
                "compare numbers in a `condition`",
            ));
        }
    }

    /// Looks for a `*` at either end of a text that is compared, and not matched.
    pub fn check_wildcard(&mut self, text: &str, at: Position) {
        if has_star_at_an_end(text) && !text.trim_matches('*').is_empty() {
            let message = format!("the value {} is taken as it is, with its `*`", quoted(text));
            let hint = "leave the `*` out, and test with `startsWith` or `endsWith`";
            self.slip(Slip::new(SlipCode::WildcardInName, at, message, hint).about(text));
        }
    }

    /// Looks for characters that a regex got from the way it was quoted.
    pub fn check_regex(&mut self, source: &str, at: Position) {
        let slip = |fault, hint| {
            let message = format!("the regex {} {fault}", quoted(source));
            Slip::new(SlipCode::StrayCharacter, at, message, hint).about(source)
        };
        if source.contains(BACKSPACE) {
            let fault = "holds a backspace, which is what \\b is in double quotes";
            self.slip(slip(fault, "write \\\\b"));
        } else if is_javascript_literal(source) {
            let hint = "leave them out; (?i) at its start ignores letter case";
            self.slip(slip("has slashes around it, which are part of it", hint));
        }
    }

    /// Checks a text that an attribute must equal: it may be a list without its brackets, or hold a
    /// character that cannot be seen.
    pub fn check_value(&mut self, text: &str, at: Position) {
        // `Oslo, Norway` is one place, while `RU, KP` and `draft - final` are lists.
        if is_list_of_words(text, char::is_lowercase) || is_list_of_words(text, char::is_uppercase)
        {
            let message = format!("the value {} is one value, and no list", quoted(text));
            let hint = "put a list in [brackets]";
            self.slip(Slip::new(SlipCode::JoinedList, at, message, hint).about(text));
        }
        // A text of several lines is prose, and no word that was pasted badly.
        if let Some(fault) = stray_character(text)
            && !text.trim().contains('\n')
        {
            let message = format!("the value {} {fault}", quoted(text));
            self.slip(
                Slip::new(SlipCode::StrayCharacter, at, message, "type it afresh").about(text),
            );
        }
    }

    /// Checks the value of a variable as the literals of a test, which it stands in for.
    pub fn check_variable(&mut self, node: &Node) {
        self.check_booleans(node, &Path::of(Root::Vars));
        for item in node.items() {
            if let Some(text) = item.as_str()
                && self.check_literal(text, item.at)
            {
                self.check_value(text, item.at);
            }
        }
        for (_, value) in node.entries().unwrap_or_default() {
            self.check_variable(value);
        }
    }

    /// Looks for `yes`, `off` or the like without quotes, as a value for `path`. It is a string,
    /// and was probably meant as a boolean.
    pub fn check_booleans(&mut self, node: &Node, path: &Path) {
        if path.root.is_always_text() {
            return;
        }
        // Among other strings, as in `[on, off, auto]`, such a word is plainly a string too.
        let mut first = None;
        for item in node.items() {
            let Some(word) = item.as_str() else {
                continue;
            };
            if !self.old_booleans.contains(&item.at) {
                return;
            }
            first.get_or_insert((word, item.at));
        }
        if let Some((word, at)) = first {
            let message = format!("{} is a string here, and no boolean", quoted(word));
            let hint = "write true or false; for the word itself, put it in quotes";
            let slip = Slip::new(SlipCode::UnquotedBoolean, at, message, hint);
            self.slip(slip.unless_declared(path, Kind::Text));
        }
    }

    /// Looks for keys of a path that were meant as an index or as a calculation. `written` is the
    /// path's own text, in which a key in brackets is plainly meant as a key.
    pub fn check_keys(&mut self, path: &Path, written: &str, at: Position) {
        let follows_dot = |key: &str| written.contains(&format!(".{key}"));
        let mut inner_keys = path.keys.iter().skip(1);
        if let Some(key) = inner_keys.find(|key| is_small_index(key) && follows_dot(key)) {
            let message = format!("`{key}` is a key of a map here; in a list it finds nothing");
            let hint = format!("search a list with `contains`; for a map's key write [\"{key}\"]");
            self.slip(
                Slip::new(SlipCode::ListIndex, at, message, hint).unless_declared(path, Kind::Map),
            );
        }
        let has_operator = |key: &str| key.contains(['(', '+', '=', '<', '>']);
        if let Some(key) = path
            .keys
            .iter()
            .find(|key| has_operator(key) && follows_dot(key))
        {
            let message = format!("{} is one key here, and nothing is computed", quoted(key));
            let hint = format!(
                "write the whole condition in CEL; for a key of that name write [\"{key}\"]"
            );
            self.slip(Slip::new(SlipCode::LiteralReference, at, message, hint).about(key));
        }
    }
}

fn has_star_at_an_end(text: &str) -> bool {
    text.starts_with('*') || text.ends_with('*')
}

/// Such as `>= 18`.
fn is_like_comparison(text: &str) -> bool {
    let Some(rest) = text.strip_prefix(['<', '>', '!', '=']) else {
        return false;
    };
    let number = rest.trim_start_matches(['<', '>', '!', '=', ' ']);
    number.parse::<f64>().is_ok()
}

/// Such as `/^admin$/i`. Without an anchor, the slashes may be those of a path.
fn is_javascript_literal(source: &str) -> bool {
    let is_anchored_at_end = source.ends_with("$/") || source.ends_with("$/i");
    source.starts_with("/^") || (source.starts_with('/') && is_anchored_at_end)
}

/// Whether `text` is words of such letters, with `, ` or ` - ` between them.
fn is_list_of_words(text: &str, is_letter: fn(char) -> bool) -> bool {
    let is_word =
        |part: &str| !part.is_empty() && part.chars().all(|c| is_letter(c) || "-_".contains(c));
    [", ", " - "]
        .iter()
        .any(|separator| text.contains(separator) && text.split(separator).all(is_word))
}

/// Whether a key is a number from 0 to 99.
fn is_small_index(key: &str) -> bool {
    matches!(key.as_bytes(), [b'0'..=b'9'] | [b'1'..=b'9', b'0'..=b'9'])
}
