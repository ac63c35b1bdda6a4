//! Hints for what people really type, coming from JavaScript, Python, Rego, Cedar or Cerbos.
//!
//! Each function is called only once an error is certain, and guesses from the text around it.

use super::lexer::is_name_char;
use crate::model::expr::Root;
use crate::model::text::{did_you_mean, quoted};
use crate::read::path::parse_path;

const SEARCH: &str = "write x in LIST; STRING.contains(x) also finds a part of a word";
const NOT_SUPPORTED: &str = "it is not part of sayso's CEL";
/// The extensions of other implementations of CEL, which sayso lacks.
const LIBRARIES: [&str; 5] = ["math", "optional", "strings", "lists", "base64"];
/// The names of one word that a policy may use.
const SHORT_NAMES: [&str; 6] = ["now", "action", "tenant", "application", "context", "vars"];
/// What is called like a function, and is not in the table of functions.
const MACROS: [&str; 9] = [
    "all",
    "exists",
    "exists_one",
    "filter",
    "map",
    "orValue",
    "hasValue",
    "has",
    "rel",
];
/// How many words of a dotted name are looked at.
const MAX_WORDS: usize = 40;

/// How a call is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CallStyle {
    /// `name(x)`
    Global,
    /// `x.name()`
    Method,
}

impl CallStyle {
    pub fn other(self) -> Self {
        match self {
            Self::Global => Self::Method,
            Self::Method => Self::Global,
        }
    }
}

/// For a key such as `cognito:groups` or a URL, which CEL cuts at its colon. `rest` starts at that
/// colon, and `before` ends there.
pub fn for_key_with_colon(before: &str, rest: &str) -> Option<String> {
    let is_in_path = |c: char| is_name_char(c) || matches!(c, '.' | '?');
    let path = &before[before.trim_end_matches(is_in_path).len()..];
    let (parent, last) = path.rsplit_once('.')?;
    let ends_key = |c: char| c.is_whitespace() || ",()[]=!<>".contains(c);
    let tail = rest.split(ends_key).next()?;
    if tail.len() <= 1 {
        return None;
    }
    let (mark, head) = last.split_at(usize::from(last.starts_with('?')));
    Some(format!(
        "a key with a colon goes in brackets: {parent}[{mark}\"{head}{tail}\"]"
    ))
}

/// For a token that the grammar has no place for. `written` is empty at the end of the text.
pub fn for_token(written: &str) -> String {
    let hint = match written.to_ascii_lowercase().as_str() {
        "=" | "===" | "is" | "eq" | "equals" => "write `==`",
        "!==" | "<>" | "ne" => "write `!=`",
        "and" | "&" => "write `&&`",
        "or" | "|" => "write `||`",
        "not" => "write `!`, as in !(x in list)",
        "${" | "$" | "}" => {
            "in CEL a path stands bare, without `${…}`: resource.attrs.owner == subject.id"
        }
        "?." => "the `?` comes after the dot: resource.attrs.?KEY.orValue(DEFAULT)",
        "=>" => "write LIST.exists(item, TEST), with a comma",
        "contains" => SEARCH,
        "startswith" | "endswith" | "matches" => {
            return format!("it is a method: x.{written}(\"…\")");
        }
        "“" | "”" | "‘" | "’" | "`" => "a string takes straight quotes",
        "#" => "a comment in CEL starts with //, and needs a block with `|-`",
        "{" => "sayso's CEL has no protobuf messages; a map is {\"key\": value}",
        "" => "something is missing at the end; YAML cuts a line at ` #`",
        _ => "look for a missing operator, comma or bracket just before this",
    };
    hint.to_owned()
}

/// For an unknown name. Returns the dotted name that `written` starts with, and a hint at what was
/// meant by it. `before` is the text before it, and `locals` are the variables in scope.
pub fn for_name<'t>(before: &str, written: &'t str, locals: &[&str]) -> (&'t str, String) {
    let name = dotted_name(written);
    let words: Vec<&str> = name.split('.').take(MAX_WORDS).collect();
    let meant = |text: &str| format!("did you mean {}?", quoted(text));
    let hint = match words[..] {
        [word] if let Some(key) = dashed_key(before, word) => {
            format!("CEL reads the dash as a minus; for a key with a dash, write [\"{key}\"]")
        }
        ["not" | "NOT" | "and" | "or"] => for_token(name),
        ["True" | "TRUE" | "False" | "FALSE"] => meant(&name.to_lowercase()),
        ["None" | "nil" | "NULL" | "undefined"] => meant("null"),
        ["subject" | "resource"] => {
            format!("name a part of it, such as {name}.id or {name}.attrs.KEY")
        }
        ["rel", ..] => {
            let hint =
                "ask with rel(\"RELATION\"); only a relationship's own condition can read `rel.…`";
            hint.to_owned()
        }
        ["google", ..] => "sayso's CEL has no protobuf messages".to_owned(),
        [library, ..] if LIBRARIES.contains(&library) => {
            "that library is not part of sayso's CEL".to_owned()
        }
        _ if let Some(path) = in_our_words(&words) => match parse_path(&path) {
            Ok(_) => meant(&path),
            Err(hint) => hint,
        },
        [word] => for_lone_word(word, locals),
        [first, ..] => did_you_mean(first, locals.iter().copied().chain(["defs"]))
            .or_else(|| parse_path(name).err())
            .unwrap_or_default(),
        [] => String::new(),
    };
    (name, hint)
}

/// The name with dots that `written` starts with, without a method that is called on it.
fn dotted_name(written: &str) -> &str {
    let end = written
        .find(|c: char| !is_name_char(c) && c != '.')
        .unwrap_or(written.len());
    let name = written[..end].trim_end_matches('.');
    let is_called = written[end..].starts_with('(');
    let is_of_library = name
        .split_once('.')
        .is_some_and(|(first, _)| LIBRARIES.contains(&first));
    match name.rsplit_once('.') {
        Some((receiver, _)) if is_called && !is_of_library => receiver,
        _ => name,
    }
}

fn for_lone_word(word: &str, locals: &[&str]) -> String {
    if let Some(hint) = did_you_mean(word, locals.iter().copied().chain(SHORT_NAMES)) {
        return hint;
    }
    format!(
        "a string takes quotes: \"{word}\". \
         A def is defs.{word}, and an attribute resource.attrs.{word}"
    )
}

/// For an unknown name in an issuer or a route, which sees only `roots`. Returns what [`for_name`]
/// does.
pub fn for_mapped_name<'t>(before: &str, written: &'t str, roots: &[Root]) -> (&'t str, String) {
    let (name, usual_hint) = for_name(before, written, &[]);
    if dashed_key(before, name).is_some() {
        return (name, usual_hint);
    }
    let readable = short_root_names(roots);
    let hint = did_you_mean(first_word(name), readable.iter().copied()).unwrap_or_else(|| {
        let readable = readable.join(", ");
        format!("it can read {readable}; a string takes quotes: '\"{name}\"'")
    });
    (name, hint)
}

/// The names of `roots`, with all the parts of `subject` or of `resource` as that one word.
fn short_root_names(roots: &[Root]) -> Vec<&'static str> {
    let mut names: Vec<&str> = roots.iter().map(|root| root.name()).collect();
    names.dedup_by_key(|name| {
        if name.starts_with("http") {
            *name
        } else {
            first_word(name)
        }
    });
    // What is left of each group is its first part, which is its type.
    for name in &mut names {
        *name = name.strip_suffix(".type").unwrap_or(name);
    }
    names
}

fn first_word(name: &str) -> &str {
    name.split('.').next().unwrap_or("")
}

/// A key such as `cost-center`, if `word` is its second half and `before` ends in its first.
fn dashed_key(before: &str, word: &str) -> Option<String> {
    let (_, first) = before.strip_suffix('-')?.rsplit_once('.')?;
    first
        .chars()
        .all(is_name_char)
        .then(|| format!("{first}-{word}"))
}

/// A path of Cerbos, OPA or Cedar, as sayso writes it.
fn in_our_words(words: &[&str]) -> Option<String> {
    let (root, rest) = match words {
        ["request" | "input", rest @ ..] if !rest.is_empty() => {
            return in_our_words(rest).or_else(|| Some(rest.join(".")));
        }
        ["P" | "principal" | "user", rest @ ..] => ("subject", rest),
        ["R" | "object", rest @ ..] => ("resource", rest),
        [root @ ("subject" | "resource"), rest @ ..] => (*root, rest),
        ["V" | "variables", rest @ ..] => ("defs", rest),
        ["C" | "constants", rest @ ..] => ("vars", rest),
        _ => return None,
    };
    Some(match rest {
        [] => format!("{root}.id"),
        ["kind"] => format!("{root}.type"),
        ["attr" | "properties", keys @ ..] => format!("{root}.attrs.{}", keys.join(".")),
        _ => format!("{root}.{}", rest.join(".")),
    })
}

/// For an unknown function. `same_style` are the names that are called as this one was, and
/// `other_style` those that are called the other way.
pub fn for_function(
    name: &str,
    style: CallStyle,
    same_style: &[&str],
    other_style: &[&str],
) -> String {
    if let Some(hint) = for_foreign_function(name, style) {
        return hint.to_owned();
    }
    if other_style.contains(&name) {
        return match style {
            CallStyle::Method => format!("write {name}(x)"),
            CallStyle::Global => format!("write x.{name}(…)"),
        };
    }
    did_you_mean(name, same_style.iter().copied().chain(MACROS))
        .unwrap_or_else(|| NOT_SUPPORTED.to_owned())
}

/// What to write for a function that another language has.
fn for_foreign_function(name: &str, style: CallStyle) -> Option<&'static str> {
    Some(match name {
        "includes" | "include" | "has" | "hasKey" | "containsKey" => SEARCH,
        "lower" | "toLowerCase" | "toLower" | "downcase" | "lowercase" => "write x.lowerAscii()",
        "upper" | "toUpperCase" | "toUpper" | "upcase" | "uppercase" => "write x.upperAscii()",
        "length" | "len" | "count" | "isEmpty" => "write size(x)",
        "any" | "some" => "write LIST.exists(item, TEST)",
        "every" => "write LIST.all(item, TEST)",
        "strip" => "write x.trim()",
        "hasAny" | "containsAny" | "hasIntersection" | "intersects" => {
            "write sets.intersects(A, B)"
        }
        "hasAll" | "containsAll" | "isSubset" => "write sets.contains(ALL, SOME)",
        "inCidr" | "in_cidr" | "inIPAddrRange" | "ipaddress" | "ip" => {
            "write cidr(\"10.0.0.0/8\").containsIP(context.ip)"
        }
        "now" | "timeSince" => "write `now` without brackets, as in now - timestamp(x)",
        "get" | "or" | "value" | "default" => "write x.?KEY.orValue(DEFAULT)",
        "not" => "write `!`",
        "transformMap" | "transformMapEntry" | "type" | "dyn" | "bytes" | "uint" => NOT_SUPPORTED,
        "exists" | "all" if style == CallStyle::Global => {
            "write has(x) to ask whether x is there, and LIST.exists(item, TEST) to search"
        }
        _ => return None,
    })
}
