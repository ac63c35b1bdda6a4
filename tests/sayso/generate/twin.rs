//! Translates a condition of the JSON form into CEL, so that a test can hold the two to each other.

use serde_json::Value;

use super::render::optional;

/// CEL that means the same, for attributes that have their usual kinds or are absent. `None` if the
/// condition has a part that is not translated.
pub fn twin(condition: &Value) -> Option<String> {
    let (operator, body) = condition.as_object()?.iter().next()?;
    match operator.as_str() {
        "and" => joined(body, " && "),
        "or" => joined(body, " || "),
        "not" => Some(format!("!({})", twin(body)?)),
        "exists" => Some(format!("{} != null", operand(body))),
        "rel" => Some(format!("rel({body})")),
        _ => comparison(operator, &body[0], &body[1]),
    }
}

fn joined(parts: &Value, operator: &str) -> Option<String> {
    let parts: Vec<String> = parts.as_array()?.iter().map(twin).collect::<Option<_>>()?;
    Some(format!("({})", parts.join(operator)))
}

fn comparison(operator: &str, left: &Value, right: &Value) -> Option<String> {
    if is_list_with_references(left) || is_list_with_references(right) {
        return None;
    }
    let a = operand(left);
    let b = operand(right);
    let left_is_list = left.is_array()
        || ["labels", "roles", "groups"]
            .iter()
            .any(|key| a.contains(key));
    Some(match operator {
        "==" | "!=" | "<" | "<=" | ">" | ">=" => format!("{a} {operator} {b}"),
        "in" if left_is_list => format!("sets.intersects({b}, {a})"),
        "in" => format!("{a} in {b}"),
        "contains" if left_is_list => format!("{b} in {a}"),
        "hasAny" => format!("sets.intersects({a}, {b})"),
        "hasAll" => format!("sets.contains({a}, {b})"),
        "contains" | "startsWith" | "endsWith" | "matches" => format!("{a}.{operator}({b})"),
        "before" => format!("timestamp({a}) < timestamp({b})"),
        "between" => format!(
            "(now >= timestamp({}) && now <= timestamp({}))",
            right[0], right[1]
        ),
        "inCidr" => format!("{b}.exists(network, cidr(network).containsIP({a}))"),
        _ => return None,
    })
}

fn is_list_with_references(written: &Value) -> bool {
    let mut items = written.as_array().into_iter().flatten();
    items.any(|item| item.as_str().is_some_and(|text| text.starts_with('$')))
}

/// A reference as its path, and a literal as it is.
fn operand(written: &Value) -> String {
    if let Some(path) = written["attr"].as_str() {
        return match written.get("default") {
            Some(default) => format!("{}.orValue({default})", optional(path)),
            None => path.to_owned(),
        };
    }
    match written.as_str().and_then(|text| text.strip_prefix('$')) {
        Some(path) => path.trim_matches(['{', '}']).to_owned(),
        None => written.to_string(),
    }
}
