//! Stored attributes and tags that a deny or a guard misses only because of their letter case or a space.

use super::findings::Findings;
use crate::expr::suspect::Comparison;
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::Record;
use crate::model::expr::{Expr, Root};
use crate::model::file::File;
use crate::model::policy::Effect;
use crate::model::slips::{Slip, SlipCode};
use crate::model::text::quoted;
use crate::model::value::Value;

/// The texts that restricting rules compare one attribute with.
#[derive(Default)]
struct Named<'a> {
    exact: HashSet<&'a str>,
    /// By the text in lower case: the text, and where it stands.
    folded: HashMap<String, (&'a str, &'a File, u32)>,
}

type ByAttribute<'a> = HashMap<(Root, &'a str), Named<'a>>;

pub fn check_stored_values(files: &[&File], findings: &mut Findings) {
    let has_records = |file: &&File| {
        !file.data.subjects.is_empty()
            || !file.data.resources.is_empty()
            || file.data.tenants.iter().any(|(_, tenant)| {
                tenant
                    .members
                    .as_ref()
                    .is_some_and(|it| !it.is_plain_list())
            })
    };
    if !files.iter().any(has_records) {
        return;
    }
    let named = named_values(files);
    let is_named = |root: &Root| named.keys().any(|(own, _)| own == root);
    for root in [
        Root::SubjectAttrs,
        Root::Membership,
        Root::ResourceAttrs,
        Root::Tags,
    ]
    .into_iter()
    .filter(is_named)
    {
        for file in files {
            let records = match root {
                Root::SubjectAttrs => Vec::from_iter(&file.data.subjects),
                Root::Membership => file
                    .data
                    .tenants
                    .iter()
                    .flat_map(|(_, tenant)| &tenant.members)
                    .collect(),
                _ => Vec::from_iter(&file.data.resources),
            };
            for record in records.into_iter().flat_map(|records| records.iter()) {
                check_record(record, root, &named, file, findings);
            }
        }
    }
}

fn named_values<'a>(files: &[&'a File]) -> ByAttribute<'a> {
    let mut named = ByAttribute::default();
    for file in files {
        for top in &file.policies {
            top.each_rule(&mut |_, rule| {
                if rule.effect == Effect::Deny || top.guard {
                    rule.tests()
                        .for_each(|test| test.walk(&mut |part| add_texts(part, file, &mut named)));
                }
            });
        }
    }
    named
}

fn add_texts<'a>(test: &'a Expr, file: &'a File, named: &mut ByAttribute<'a>) {
    let Some(comparison) = Comparison::of(test).filter(Comparison::is_exact) else {
        return;
    };
    let Some(path) = comparison.other.as_path() else {
        return;
    };
    let [key] = &path.keys[..] else { return };
    for text in comparison
        .constant
        .items()
        .iter()
        .filter_map(Expr::as_value)
        .flat_map(texts)
    {
        let named = named.entry((path.root, key)).or_default();
        named.exact.insert(text);
        named
            .folded
            .entry(text.to_lowercase())
            .or_insert((text, file, test.at.line));
    }
}

/// A string, or the strings of a list.
fn texts(value: &Value) -> impl Iterator<Item = &str> {
    let items = if let Value::List(items) = value {
        items
    } else {
        std::slice::from_ref(value)
    };
    items.iter().filter_map(Value::as_str)
}

fn check_record(
    record: Record<'_>,
    root: Root,
    named: &ByAttribute<'_>,
    file: &File,
    findings: &mut Findings,
) {
    for (key, value) in record.map(root).iter() {
        let Some(named) = named.get(&(root, key)) else {
            continue;
        };
        for text in texts(value).filter(|text| !named.exact.contains(text)) {
            if let Some((wanted, other, line)) = named.folded.get(&text.trim().to_lowercase()) {
                let (stored, wanted) = (quoted(text), quoted(wanted));
                let message = format!(
                    "{} is {stored} here, so the rule on {wanted} at {}:{line} misses it",
                    quoted(key),
                    other.source.name
                );
                let slip = Slip::new(
                    SlipCode::SimilarValue,
                    record.at(),
                    message,
                    format!("did you mean {wanted}?"),
                );
                findings.slip(file, &slip.about(text));
            }
        }
    }
}
