//! A filter in words.

use super::native::opposite;
use crate::engine::evaluate::scalar_text;
use crate::model::{
    Atom, Filter, Operator, Path, PlanOperand, Predicate, Root, Value, ValueRef, abridged, doubtful_spellings,
};

const MAX_CHARACTERS: usize = 2_000;
const MAX_VALUES: usize = 10;

pub fn describe(filter: &Filter) -> String {
    abridged(&phrase(filter, false), MAX_CHARACTERS).into_owned()
}

fn phrase(filter: &Filter, is_inside: bool) -> String {
    let joined = |parts: &[Filter], word| {
        let is_said = |part: &&Filter| !matches!(part, Filter::Atom(atom) if matches!(atom.predicate, Predicate::MapOrAbsent(_)) && word == " and ");
        let text = parts.iter().filter(is_said).map(|part| phrase(part, true)).collect::<Vec<_>>().join(word);
        if is_inside { format!("({text})") } else { text }
    };
    match filter {
        Filter::Always => "always".to_owned(),
        Filter::Never => "never".to_owned(),
        Filter::All(parts) => joined(parts, " and "),
        // Every row has an id, so that it might have none is not worth a word.
        Filter::Any(parts)
            if let [only, Filter::Atom(last)] = &parts[..]
                && !last.holds
                && last.predicate == Predicate::Exists(Path::of(Root::ResourceId)) =>
        {
            phrase(only, is_inside)
        }
        Filter::Any(parts) => joined(parts, " or "),
        Filter::Atom(atom) => test(atom),
    }
}

fn field(path: &Path) -> String {
    match path.root {
        Root::ResourceId => "its id".to_owned(),
        Root::Tags => format!("its tag {}", path.keys.join(".")),
        _ => format!("its {}", path.keys.join(".")),
    }
}

fn side(side: &PlanOperand) -> String {
    match side {
        PlanOperand::Field(path) => field(path),
        PlanOperand::Value(value) => ValueRef::of(value).brief(),
        PlanOperand::List(items) => format!("[{}]", items.iter().map(self::side).collect::<Vec<_>>().join(", ")),
    }
}

fn test(atom: &Atom) -> String {
    let not = if atom.holds { "" } else { "not " };
    match &atom.predicate {
        Predicate::Exists(path) => format!("{} is {not}set", field(path)),
        Predicate::MapOrAbsent(path) => format!("{} is a map or not set", field(path)),
        Predicate::Opaque { words, .. } if atom.holds => words.clone(),
        Predicate::Opaque { words, .. } => format!("not ({words})"),
        Predicate::OneOf(path, values) => {
            // `1` and "1" are one choice to a pattern.
            let is_twin = |text: &str| {
                super::residual::spelt_by(text)
                    .is_some_and(|twin| values.len() <= 2 * MAX_VALUES && values.contains(&twin))
            };
            // Nor are the other spellings of a boolean worth a word beside it.
            let is_respelt = |value: &Value| {
                scalar_text(ValueRef::of(value), 0).is_ok_and(|text| {
                    matches!(doubtful_spellings(&text), [own] if !atom.holds && values.contains(&Value::from(*own)))
                })
            };
            let choices: Vec<&Value> =
                values.iter().filter(|value| !value.as_str().is_some_and(is_twin) && !is_respelt(value)).collect();
            let shown =
                choices.iter().take(MAX_VALUES).map(|value| ValueRef::of(value).brief()).collect::<Vec<_>>().join(", ");
            match choices.len() {
                0 => format!("{} is set", field(path)),
                1 => format!("{} is {not}{shown}", field(path)),
                2..=MAX_VALUES => format!("{} is {not}one of {shown}", field(path)),
                count => format!("{} is {not}one of {shown} and {} more", field(path), count - MAX_VALUES),
            }
        }
        Predicate::Compare { operator, sides, .. } => {
            let (operator, holds) = opposite(*operator)
                .filter(|_| !atom.holds)
                .map_or((*operator, atom.holds), |opposite| (opposite, true));
            let is_reversed =
                matches!(operator, Operator::Equal | Operator::NotEqual) && matches!(sides[0], PlanOperand::Value(_));
            let [yes, no] = verbs(operator);
            format!(
                "{} {} {}",
                side(&sides[usize::from(is_reversed)]),
                if holds { yes } else { no },
                side(&sides[usize::from(!is_reversed)])
            )
        }
    }
}

fn verbs(operator: Operator) -> [&'static str; 2] {
    match operator {
        Operator::Equal => ["is", "is not"],
        Operator::NotEqual => ["is not", "is"],
        Operator::Less => ["is below", "is at least"],
        Operator::AtMost => ["is at most", "is above"],
        Operator::Greater => ["is above", "is at most"],
        Operator::AtLeast => ["is at least", "is below"],
        Operator::In | Operator::InCidr => ["is in", "is not in"],
        Operator::Contains => ["contains", "does not contain"],
        Operator::HasAny => ["has any of", "has none of"],
        Operator::HasAll => ["has all of", "lacks some of"],
        Operator::StartsWith => ["starts with", "does not start with"],
        Operator::EndsWith => ["ends with", "does not end with"],
        Operator::Matches => ["matches", "does not match"],
        Operator::Before => ["is before", "is not before"],
        Operator::After => ["is after", "is not after"],
        Operator::Between => ["is between", "is not between"],
    }
}
