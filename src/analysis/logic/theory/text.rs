//! The theory of strings: their prefixes, suffixes, substrings and regexes, and the networks that
//! they lie in as addresses.
//!
//! Each kind of test has a complete procedure of its own, and any of them can refute a class:
//!
//! - `path.startsWith("/api")` and the like become regexes, for the product automaton.
//! - `"/api/v1".startsWith(path)` leaves only the substrings of a constant, which are all tried.
//! - Networks cut the addresses into ranges, and one address from each is tried.
//!
//! This file also picks the strings of examples, for which it prefers those that read well.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

use super::classes::{Chosen, ClassId, Classes};
use super::constraints::{ALL_USES, NO_USES, UseFilter};
use crate::analysis::logic::automata::{RegexConstraint, StringSearch};
use crate::analysis::logic::circuit::Circuit;
use crate::analysis::logic::sort::Sort;
use crate::analysis::logic::term::{Input, Operation, Shape, Term, known, value_of};
use crate::expr::{Theory, networks};
use crate::model::collections::HashSet;
use crate::model::expr::{Constant, Function, Prepared, Root};
use crate::model::policy::DEFAULT_SUBJECT_TYPE;
use crate::model::text::Text;
use crate::model::value::{Value, ValueRef};

/// The id of the subject in an example, where any subject would do.
pub const STRANGER: &str = "someone";

/// The longest string of which every substring is tried.
const MAX_SUPERSTRING_LENGTH: usize = 100;
/// How many strings are made up for one class, by numbering a name and again by the automata.
const MAX_MADE_UP: usize = 4;

/// What the tests of one string require of it.
#[derive(Default)]
struct Requirements {
    regexes: Vec<RegexConstraint>,
    /// The networks that it is tested against, as an address.
    networks: Vec<IpNet>,
    /// Whether it is also read as a network, so that addresses alone do not cover what it may be.
    is_read_as_network: bool,
    /// A short string that it must be a part of.
    superstring: Option<Text>,
}

impl Requirements {
    /// Gathers the tests whose other argument is a constant or has been chosen.
    fn of(classes: &Classes<'_>, id: ClassId, chosen: &Chosen) -> Self {
        let mut requirements = Self::default();
        for &test in &classes.all[id].uses {
            let Shape::Computed(operation, args) = classes.circuit.shape(test) else {
                continue;
            };
            let (Some(function), &[first, second]) = (operation.function(), &*args) else {
                continue;
            };
            let is_first = classes.id_of(first) == Some(id);
            if function == Function::InNetworks && classes.id_of(second) == Some(id) {
                requirements.is_read_as_network = true;
            }
            let other = if is_first { second } else { first };
            let Some(Some(other)) = classes.argument(other, chosen) else {
                continue;
            };
            let result = match classes.class_of(test).and_then(|class| class.sorts.only()) {
                Some(Sort::True) => Some(true),
                Some(Sort::False) => Some(false),
                _ => None,
            };
            if is_first {
                requirements.add_as_first_argument(function, &other, result);
            } else {
                requirements.add_as_second_argument(function, &other.value, result);
            }
        }
        requirements
    }

    /// Adds `function(string, second)`. `result` is what that must give, if it must give a boolean.
    fn add_as_first_argument(
        &mut self,
        function: Function,
        second: &Constant,
        result: Option<bool>,
    ) {
        if function == Function::InNetworks {
            self.networks
                .extend(networks(ValueRef::of(&second.value)).into_iter().flatten());
        } else if let Some(must_match) = result
            && let Some(pattern) = as_regex(function, second)
        {
            self.regexes.push(RegexConstraint {
                pattern,
                must_match,
            });
        }
    }

    /// Adds `function(first, string)`.
    fn add_as_second_argument(&mut self, function: Function, first: &Value, result: Option<bool>) {
        let is_affix = function.definition().theory == Some(Theory::Affix);
        match first {
            Value::Network(network) if function == Function::ContainsIp => {
                self.networks.push(*network)
            }
            Value::Text(whole)
                if is_affix && result == Some(true) && whole.len() <= MAX_SUPERSTRING_LENGTH =>
            {
                self.superstring.get_or_insert_with(|| whole.clone());
            }
            _ => {}
        }
    }

    /// Every substring of the superstring, the longest first.
    fn substrings(&self) -> Vec<Value> {
        let Some(whole) = &self.superstring else {
            return Vec::new();
        };
        let mut substrings = Vec::new();
        for length in (0..=whole.len()).rev() {
            for start in 0..=whole.len() - length {
                substrings.extend(whole.get(start..start + length).map(Value::from));
            }
        }
        substrings
    }

    /// An address from each range that the networks do not tell apart, and a string that is none.
    fn addresses(&self) -> Vec<Value> {
        if self.networks.is_empty() {
            return Vec::new();
        }
        let as_value = |address: IpAddr| Value::from(address.to_string().as_str());
        // Those that read well come first: one for documentation, and each network's first host.
        let mut addresses = vec![Value::from("192.0.2.1")];
        for network in &self.networks {
            addresses.push(as_value(next_address(network.network())));
        }
        for network in &self.networks {
            addresses.push(as_value(network.network()));
            addresses.push(as_value(next_address(network.broadcast())));
        }
        // `::1:0:0:0` is the first address past those that stand for IPv4.
        addresses.extend(["0.0.0.0", "::", "::1:0:0:0", "unknown"].map(Value::from));
        addresses
    }
}

fn next_address(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(address) => Ipv4Addr::from_bits(address.to_bits().wrapping_add(1)).into(),
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits().wrapping_add(1)).into(),
    }
}

/// The regex that matches exactly the strings of which `function(string, second)` is true.
fn as_regex(function: Function, second: &Constant) -> Option<String> {
    let escaped = || -> Option<String> {
        let escape = |c: char| format!("\\x{{{:x}}}", c as u32);
        Some(second.value.as_str()?.chars().map(escape).collect())
    };
    match (function, &second.prepared) {
        (Function::StartsWith, _) => Some(format!("\\A{}", escaped()?)),
        (Function::EndsWith, _) => Some(format!("{}\\z", escaped()?)),
        (Function::Contains, _) => escaped(),
        (Function::Matches, Prepared::Regex(regex)) => Some(regex.pattern.to_string()),
        _ => None,
    }
}

/// Asks the automata for a string that neither the class nor `taken` excludes.
fn find_string(
    classes: &Classes<'_>,
    id: ClassId,
    requirements: &Requirements,
    taken: &[String],
) -> StringSearch {
    let circuit = classes.circuit;
    let mut excluded: Vec<&str> = classes.all[id]
        .excluded
        .iter()
        .filter_map(Value::as_str)
        .collect();
    excluded.extend(taken.iter().map(String::as_str));
    excluded.sort_unstable();
    circuit
        .automata
        .find_string(&requirements.regexes, &excluded, circuit.budget)
}

/// The classes that are strings and have no constant.
fn open_strings(classes: &Classes<'_>) -> impl Iterator<Item = ClassId> {
    (0..classes.all.len()).filter(|id| {
        let class = &classes.all[*id];
        class.is(Sort::Text) && class.constant.is_none()
    })
}

/// Whether it is certain that some class of strings can have no value.
pub fn is_refuted(classes: &Classes<'_>) -> bool {
    open_strings(classes).any(|id| !classes.all[id].uses.is_empty() && has_no_value(classes, id))
}

fn has_no_value(classes: &Classes<'_>, id: ClassId) -> bool {
    let nothing_chosen = Chosen::default();
    let requirements = Requirements::of(classes, id, &nothing_chosen);
    let is_allowed = |value: Value| classes.allows(id, &known(value), &nothing_chosen, ALL_USES);

    if requirements.superstring.is_some() && !requirements.substrings().into_iter().any(is_allowed)
    {
        return true;
    }

    // An address stands for its range only as far as networks go, so no other test may refute it.
    let fits_networks =
        |value: Value| classes.uses_allow(id, &known(value), &nothing_chosen, tests_network);
    let is_only_an_address = !requirements.networks.is_empty() && !requirements.is_read_as_network;
    if is_only_an_address && !requirements.addresses().into_iter().any(fits_networks) {
        return true;
    }

    // Automata are dear, so one ordinary string is tried first.
    if requirements.regexes.is_empty() || is_allowed(STRANGER.into()) {
        return false;
    }
    matches!(
        find_string(classes, id, &requirements, &[]),
        StringSearch::Impossible
    )
}

fn tests_network(operation: &Operation) -> bool {
    matches!(
        operation.function(),
        Some(Function::InNetworks | Function::ContainsIp)
    )
}

/// Strings that the rules compare the term with, and then some that say what it is, as `owner-1`.
pub fn names(circuit: &Circuit<'_>, term: Term) -> Vec<Text> {
    let stem: Text = match circuit.shape(term) {
        Shape::Input(Input::Part(Root::SubjectId)) => return vec![STRANGER.into()],
        Shape::Input(Input::Part(Root::SubjectType)) => {
            return vec![DEFAULT_SUBJECT_TYPE.into(), "service".into()];
        }
        Shape::Input(Input::Part(Root::ResourceId)) => "id".into(),
        Shape::Input(Input::Part(root)) => root.name().trim_start_matches("resource.").into(),
        Shape::Computed(Operation::Child, args) => {
            let key = circuit.as_constant(args[1]).flatten();
            value_of(&key)
                .and_then(Value::as_str)
                .unwrap_or("value")
                .into()
        }
        _ => "item".into(),
    };
    let mut names = circuit.suggestions(term);
    for number in 1..=MAX_MADE_UP {
        names.push(format!("{stem}-{number}").into());
    }
    names
}

/// Strings that the class might be, the most readable first. The automata run only if the caller
/// gets as far as their strings.
pub fn candidates<'k>(
    classes: &'k Classes<'_>,
    id: ClassId,
    chosen: &'k Chosen,
) -> impl Iterator<Item = Value> + 'k {
    let circuit = classes.circuit;
    let class = &classes.all[id];
    let requirements = Requirements::of(classes, id, chosen);

    let mut inputs_first = class.terms.clone();
    inputs_first.sort_by_key(|term| !matches!(circuit.shape(*term), Shape::Input(_)));
    let mut ready_made = requirements.addresses();
    for term in inputs_first {
        ready_made.extend(names(circuit, term).into_iter().map(Value::Text));
    }
    ready_made.extend(requirements.substrings());

    let chosen_text = |other: &ClassId| Some(value_of(chosen.get(other)?)?.as_str()?.to_owned());
    let mut taken: Vec<String> = class.distinct_from.iter().filter_map(chosen_text).collect();
    // The empty string is the last resort.
    taken.push(String::new());
    let made_up = std::iter::from_fn(move || {
        let StringSearch::Found(text) = find_string(classes, id, &requirements, &taken) else {
            return None;
        };
        let value = Value::from(text.as_str());
        taken.push(text);
        Some(value)
    });
    ready_made
        .into_iter()
        .chain(made_up.take(MAX_MADE_UP))
        .chain(["".into()])
}

/// Chooses a value for each string that has none yet.
pub fn choose(classes: &Classes<'_>, chosen: &mut Chosen) {
    let mut open: Vec<ClassId> = open_strings(classes)
        .filter(|id| !chosen.contains_key(id))
        .collect();
    // A string is chosen after those that it must contain.
    open.sort_by_cached_key(|id| {
        let uses = classes.all[*id].uses.iter();
        uses.filter(|test| requires_open_part(classes, *id, **test))
            .count()
    });
    let mut used = HashSet::default();
    for id in open {
        if let Some(value) = best_candidate(classes, id, chosen, &used) {
            used.insert(value.clone());
            chosen.insert(id, known(value));
        }
    }
}

/// Whether `test` must be true of the class `id` and a second argument that is no constant.
fn requires_open_part(classes: &Classes<'_>, id: ClassId, test: Term) -> bool {
    let Shape::Computed(Operation::Total(_), args) = classes.circuit.shape(test) else {
        return false;
    };
    let &[whole, part] = &*args else {
        return false;
    };
    classes.id_of(whole) == Some(id)
        && !classes.circuit.is_constant(part)
        && classes
            .class_of(test)
            .is_some_and(|class| class.is(Sort::True))
}

/// Best is a string that fits and that no other class has `used`, so that an example suggests no
/// equality that it does not need. Worst is one that fails some function, which is left to repair.
fn best_candidate(
    classes: &Classes<'_>,
    id: ClassId,
    chosen: &Chosen,
    used: &HashSet<Value>,
) -> Option<Value> {
    let fits = |value: &Value, filter: UseFilter| {
        classes.all[id].can_take(value, chosen)
            && classes.allows(id, &known(value.clone()), chosen, filter)
    };
    let candidates = || candidates(classes, id, chosen);
    candidates()
        .find(|value| !used.contains(value) && fits(value, ALL_USES))
        .or_else(|| candidates().find(|value| fits(value, ALL_USES)))
        .or_else(|| candidates().find(|value| fits(value, NO_USES)))
}
