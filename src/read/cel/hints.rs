//! The cure for what people really type, coming from other languages.

use crate::model::expr::Root;
use crate::model::text::{did_you_mean, quoted};
use crate::read::path::parse_path;

const SEARCH: &str = "write x in LIST; STRING.contains(x) also finds a part of a word";

/// For a key such as `cognito:groups` or a URL, which CEL cuts at its colon. `rest` starts at that colon.
pub fn for_key_with_colon(before: &str, rest: &str) -> Option<String> {
    let is_path = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '.' | '?');
    let path = &before[before.trim_end_matches(is_path).len()..];
    let (parent, start) = path.rsplit_once('.')?;
    let end = rest
        .split(|c: char| c.is_whitespace() || ",()[]=!<>".contains(c))
        .next()
        .filter(|end| end.len() > 1)?;
    let (mark, start) = start
        .strip_prefix('?')
        .map_or(("", start), |start| ("?", start));
    Some(format!(
        "a key with a colon goes in brackets: {parent}[{mark}\"{start}{end}\"]"
    ))
}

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

/// The dotted name that `written` starts with, and what was probably meant by it.
pub fn for_name<'t>(before: &str, written: &'t str, locals: &[&str]) -> (&'t str, String) {
    let end = written
        .find(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, '_' | '.'))
        .unwrap_or(written.len());
    let (mut name, is_called) = (
        written[..end].trim_end_matches('.'),
        written[end..].starts_with('('),
    );
    if is_called
        && !["math.", "optional.", "strings.", "lists.", "base64."]
            .iter()
            .any(|library| name.starts_with(library))
    {
        name = name.rsplit_once('.').map_or(name, |(receiver, _)| receiver);
    }
    let words: Vec<&str> = name.split('.').take(40).collect();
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
            "ask with rel(\"RELATION\"); only a relationship's own condition can read `rel.…`"
                .to_owned()
        }
        ["google", ..] => "sayso's CEL has no protobuf messages".to_owned(),
        ["math" | "optional" | "strings" | "lists" | "base64", ..] => {
            "that library is not part of sayso's CEL".to_owned()
        }
        _ if let Some(path) = in_our_words(&words) => match parse_path(&path) {
            Ok(_) => meant(&path),
            Err(hint) => hint,
        },
        [word] => did_you_mean(
            word,
            locals.iter().copied().chain([
                "now",
                "action",
                "tenant",
                "application",
                "context",
                "vars",
            ]),
        )
        .unwrap_or_else(|| {
            format!(
                "a string takes quotes: \"{word}\". \
                A def is defs.{word}, and an attribute resource.attrs.{word}"
            )
        }),
        [first, ..] => did_you_mean(first, locals.iter().copied().chain(["defs"]))
            .or_else(|| parse_path(name).err())
            .unwrap_or_default(),
        [] => String::new(),
    };
    (name, hint)
}

/// The same in an issuer or a route, which sees only `roots`.
pub fn for_mapped_name<'t>(before: &str, written: &'t str, roots: &[Root]) -> (&'t str, String) {
    let (name, usual) = for_name(before, written, &[]);
    if dashed_key(before, name).is_some() {
        return (name, usual);
    }
    let mut names: Vec<&str> = roots.iter().map(|root| root.name()).collect();
    names.dedup_by_key(|name| {
        if name.starts_with("http") {
            *name
        } else {
            name.split('.').next().unwrap_or("")
        }
    });
    let names: Vec<&str> = names
        .into_iter()
        .map(|name| name.strip_suffix(".type").unwrap_or(name))
        .collect();
    let hint = did_you_mean(name.split('.').next().unwrap_or(""), names.iter().copied());
    (
        name,
        hint.unwrap_or_else(|| {
            format!(
                "it can read {}; a string takes quotes: '\"{name}\"'",
                names.join(", ")
            )
        }),
    )
}

/// `cost-center`, where `word` is its second half.
fn dashed_key(before: &str, word: &str) -> Option<String> {
    let (_, first) = before.strip_suffix('-')?.rsplit_once('.')?;
    first
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || c == '_')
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

/// `alike` are the names that are called in the same way, and `others` the rest.
pub fn for_function(name: &str, as_method: bool, [alike, others]: [Vec<&str>; 2]) -> String {
    let hint = match name {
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
        "transformMap" | "transformMapEntry" | "type" | "dyn" | "bytes" | "uint" => {
            "it is not part of sayso's CEL"
        }
        "exists" | "all" if !as_method => {
            "write has(x) to ask whether x is there, and LIST.exists(item, TEST) to search"
        }
        _ if others.contains(&name) => {
            return if as_method {
                format!("write {name}(x)")
            } else {
                format!("write x.{name}(…)")
            };
        }
        _ => {
            let macros = [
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
            return did_you_mean(name, alike.into_iter().chain(macros))
                .unwrap_or_else(|| "it is not part of sayso's CEL".to_owned());
        }
    };
    hint.to_owned()
}
