//! Strings: their prefixes, suffixes, substrings and regexes, and the networks that they lie in as addresses.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

use super::automata::Witness;
use super::classes::{Chosen, Classes};
use crate::analysis::logic::term::{known, value_of};
use crate::analysis::logic::{Input, Operation, Shape, Sort, Term};
use crate::expr::networks;
use crate::model::collections::HashSet;
use crate::model::expr::{Function, Prepared, Root};
use crate::model::policy::DEFAULT_SUBJECT_TYPE;
use crate::model::text::Text;
use crate::model::value::{Value, ValueRef};

/// The longest string of which every substring is tried.
const MAX_TAKEN_APART: usize = 100;
pub const STRANGER: &str = "someone";

/// What the uses of one class ask of it.
#[derive(Default)]
struct Demands {
    patterns: Vec<(String, bool)>,
    networks: Vec<IpNet>,
    /// It is also read as a network, so addresses alone do not cover what it may be.
    is_network: bool,
    /// A string that it must be a part of.
    whole: Option<Text>,
}

impl Demands {
    fn of(classes: &Classes<'_>, place: usize, chosen: &Chosen) -> Self {
        let mut demands = Self::default();
        for term in &classes.all[place].uses {
            let Shape::Computed(operation, args) = classes.circuit.shape(*term) else {
                continue;
            };
            let (Some(function), &[first, second]) = (operation.function(), &*args) else {
                continue;
            };
            let is_first = classes.place(first) == Some(place);
            demands.is_network |=
                function == Function::InNetworks && classes.place(second) == Some(place);
            let Some(Some(other)) = classes.argument(if is_first { second } else { first }, chosen)
            else {
                continue;
            };
            let result = classes
                .place(*term)
                .and_then(|result| classes.all[result].sorts.only());
            let literal = other.value.as_str().map(|text| {
                text.chars()
                    .map(|c| format!("\\x{{{:x}}}", c as u32))
                    .collect::<String>()
            });
            let pattern = match (function, is_first, &other.value) {
                (Function::InNetworks, true, value) => {
                    demands
                        .networks
                        .extend(networks(ValueRef::of(value)).into_iter().flatten());
                    None
                }

                (Function::ContainsIp, false, Value::Network(network)) => {
                    demands.networks.push(*network);
                    None
                }
                (
                    Function::StartsWith | Function::EndsWith | Function::Contains,
                    false,
                    Value::Text(whole),
                ) => {
                    let is_short = result == Some(Sort::True) && whole.len() <= MAX_TAKEN_APART;
                    demands.whole = demands.whole.take().or(is_short.then(|| whole.clone()));
                    None
                }
                (Function::StartsWith, true, _) => literal.map(|it| format!("\\A{it}")),
                (Function::EndsWith, true, _) => literal.map(|it| format!("{it}\\z")),
                (Function::Contains, true, _) => literal,
                (Function::Matches, true, _) if let Prepared::Regex(regex) = &other.prepared => {
                    Some(regex.pattern.to_string())
                }
                _ => None,
            };
            let must_match = result
                .filter(|sort| matches!(sort, Sort::True | Sort::False))
                .map(|sort| sort == Sort::True);
            demands.patterns.extend(pattern.zip(must_match));
        }
        demands
    }

    /// The longest first.
    fn parts(&self) -> Vec<Value> {
        let Some(whole) = &self.whole else {
            return Vec::new();
        };
        let spans = (0..=whole.len())
            .rev()
            .flat_map(|length| (0..=whole.len() - length).map(move |start| start..start + length));
        spans
            .filter_map(|span| whole.get(span))
            .map(Value::from)
            .collect()
    }

    /// One from each stretch of addresses that the networks do not tell apart, and a string that is none.
    fn addresses(&self) -> Vec<Value> {
        let step = |address: IpAddr| match address {
            IpAddr::V4(it) => IpAddr::from(Ipv4Addr::from_bits(it.to_bits().wrapping_add(1))),
            IpAddr::V6(it) => IpAddr::from(Ipv6Addr::from_bits(it.to_bits().wrapping_add(1))),
        };
        let inside = self
            .networks
            .iter()
            .map(|network| step(network.network()).to_string());
        let edges = self
            .networks
            .iter()
            .flat_map(|it| [it.network(), step(it.broadcast())])
            .map(|it| it.to_string());
        // The last address is the first one past those that stand for IPv4.
        let others = ["0.0.0.0", "::", "::1:0:0:0", "unknown"].map(str::to_owned);
        let all = ["192.0.2.1".to_owned()]
            .into_iter()
            .chain(inside)
            .chain(edges)
            .chain(others);
        all.filter(|_| !self.networks.is_empty())
            .map(|text| text.as_str().into())
            .collect()
    }
}

fn witness(classes: &Classes<'_>, place: usize, demands: &Demands, taken: &[&str]) -> Witness {
    let mut excluded: Vec<&str> = classes.all[place]
        .excluded
        .iter()
        .filter_map(Value::as_str)
        .chain(taken.iter().copied())
        .collect();
    excluded.sort_unstable();
    classes
        .circuit
        .automata
        .witness(&demands.patterns, &excluded, classes.circuit.budget)
}

fn open_strings<'k>(classes: &'k Classes<'_>) -> impl Iterator<Item = usize> + 'k {
    (0..classes.all.len()).filter(|it| {
        classes.all[*it].sorts.only() == Some(Sort::Text) && classes.all[*it].value.is_none()
    })
}

pub fn is_refuted(classes: &Classes<'_>) -> bool {
    let nothing = Chosen::default();
    open_strings(classes)
        .filter(|place| !classes.all[*place].uses.is_empty())
        .any(|place| {
            let demands = Demands::of(classes, place, &nothing);
            let is_admitted =
                |value: Value| classes.admits(place, &known(value), &nothing, &|_| true);
            let is_of_networks = |it: &Operation| {
                matches!(
                    it.function(),
                    Some(Function::InNetworks | Function::ContainsIp)
                )
            };
            let is_in_networks =
                |value: Value| classes.uses_admit(place, &known(value), &nothing, &is_of_networks);
            demands.whole.is_some() && !demands.parts().into_iter().any(is_admitted)
                || !demands.networks.is_empty()
                    && !demands.is_network
                    && !demands.addresses().into_iter().any(is_in_networks)
                || !demands.patterns.is_empty()
                    && !is_admitted(STRANGER.into())
                    && matches!(witness(classes, place, &demands, &[]), Witness::Nothing)
        })
}

/// Strings that the rules compare the term with, and then some that say what it is.
pub fn names(classes: &Classes<'_>, term: Term) -> Vec<Text> {
    let stem: Text = match classes.circuit.shape(term) {
        Shape::Input(Input::Part(Root::SubjectId)) => return vec![STRANGER.into()],
        Shape::Input(Input::Part(Root::SubjectType)) => {
            return vec![DEFAULT_SUBJECT_TYPE.into(), "service".into()];
        }
        Shape::Input(Input::Part(Root::ResourceId)) => "id".into(),
        Shape::Input(Input::Part(root)) => root.name().trim_start_matches("resource.").into(),
        Shape::Computed(Operation::Child, args) => {
            match classes
                .circuit
                .as_constant(args[1])
                .as_ref()
                .and_then(value_of)
            {
                Some(Value::Text(key)) => key.clone(),
                _ => "value".into(),
            }
        }
        _ => "item".into(),
    };
    classes
        .circuit
        .suggestions(term)
        .into_iter()
        .chain((1..=4).map(|number| format!("{stem}-{number}").into()))
        .collect()
}

/// Strings that the class might be, the most readable first.
pub fn candidates<'k>(
    classes: &'k Classes<'_>,
    place: usize,
    chosen: &'k Chosen,
) -> impl Iterator<Item = Value> + 'k {
    let (class, demands) = (&classes.all[place], Demands::of(classes, place, chosen));
    let mut terms = class.terms.clone();
    terms.sort_by_key(|term| !matches!(classes.circuit.shape(*term), Shape::Input(_)));
    let names = terms
        .into_iter()
        .flat_map(|term| names(classes, term))
        .map(Value::Text);
    let known_ones: Vec<Value> = demands
        .addresses()
        .into_iter()
        .chain(names)
        .chain(demands.parts())
        .collect();
    let mut taken: Vec<String> = class
        .others
        .iter()
        .filter_map(|it| Some(value_of(chosen.get(it)?)?.as_str()?.to_owned()))
        .collect();
    taken.push(String::new());
    let made_up = std::iter::from_fn(move || {
        let Witness::Found(text) = witness(
            classes,
            place,
            &demands,
            &taken.iter().map(String::as_str).collect::<Vec<_>>(),
        ) else {
            return None;
        };
        taken.push(text.clone());
        Some(text.as_str().into())
    });
    known_ones
        .into_iter()
        .chain(made_up.take(4))
        .chain(["".into()])
}

/// Gives each string that has no value yet one, and where it can, one of its own.
pub fn choose(classes: &Classes<'_>, chosen: &mut Chosen) {
    let mut open: Vec<usize> = open_strings(classes)
        .filter(|place| !chosen.contains_key(place))
        .collect();
    // A string is chosen after those that it must hold.
    let holds_another = |place: usize, term: &Term| match classes.circuit.shape(*term) {
        Shape::Computed(Operation::Total(_), args) if let &[whole, part] = &*args => {
            classes.place(whole) == Some(place)
                && classes.circuit.as_constant(part).is_none()
                && classes
                    .place(*term)
                    .is_some_and(|it| classes.all[it].sorts.only() == Some(Sort::True))
        }
        _ => false,
    };
    open.sort_by_cached_key(|place| {
        classes.all[*place]
            .uses
            .iter()
            .filter(|term| holds_another(*place, term))
            .count()
    });
    let mut used = HashSet::default();
    for place in open {
        let is_free = |value: &Value| {
            classes.all[place]
                .others
                .iter()
                .all(|it| chosen.get(it).and_then(value_of) != Some(value))
        };
        let fits = |value: &Value, heeds: &dyn Fn(&Operation) -> bool| {
            is_free(value) && classes.admits(place, &known(value.clone()), chosen, heeds)
        };
        let found = (candidates(classes, place, chosen)
            .find(|value| !used.contains(value) && fits(value, &|_| true)))
        .or_else(|| candidates(classes, place, chosen).find(|value| fits(value, &|_| true)))
        .or_else(|| candidates(classes, place, chosen).find(|value| fits(value, &|_| false)));
        used.extend(found.clone());
        chosen.extend(found.map(|value| (place, known(value))));
    }
}
