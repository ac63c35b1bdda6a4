//! Finding stored attributes and tags that a deny or a guard misses by their letter case or a
//! space.
//!
//! If a deny tests `status == "suspended"` and a subject is stored with `"Suspended "`, the deny
//! does not match, and nobody complains of being let in. So the texts that such rules name are
//! gathered first, and each stored text is then looked up among them, trimmed and in lower case.

use super::findings::{Findings, Location};
use crate::expr::suspect::Comparison;
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{Record, Records};
use crate::model::expr::{Expr, Root};
use crate::model::file::File;
use crate::model::policy::Effect;
use crate::model::slips::{Slip, SlipCode};
use crate::model::text::quoted;
use crate::model::value::Value;

/// The roots under which a record has values.
const STORED_ROOTS: [Root; 4] = [
    Root::SubjectAttrs,
    Root::Membership,
    Root::ResourceAttrs,
    Root::Tags,
];

/// The texts that denies and guards compare one attribute with.
#[derive(Default)]
struct TestedTexts<'a> {
    exact: HashSet<&'a str>,
    /// The first of them for each spelling in lower case.
    by_lowercase: HashMap<String, TestedText<'a>>,
}

struct TestedText<'a> {
    text: &'a str,
    /// Where the test is.
    location: Location<'a>,
}

/// By an attribute's root and key.
type ByAttribute<'a> = HashMap<(Root, &'a str), TestedTexts<'a>>;

pub fn check_stored_values(files: &[&File], findings: &mut Findings) {
    if !files.iter().any(|file| may_store_values(file)) {
        return;
    }
    let tested = tested_texts(files);
    for root in STORED_ROOTS {
        if !tested.keys().any(|(tested_root, _)| *tested_root == root) {
            continue;
        }
        for file in files {
            for record in records_with(root, file).into_iter().flat_map(Records::iter) {
                check_record(record, root, &tested, file, findings);
            }
        }
    }
}

/// Whether the file has records, other than plain lists of members.
fn may_store_values(file: &File) -> bool {
    let mut members = file
        .data
        .tenants
        .iter()
        .flat_map(|(_, tenant)| &tenant.members);
    !file.data.subjects.is_empty()
        || !file.data.resources.is_empty()
        || members.any(|records| !records.is_plain_list())
}

/// The file's records that have values under one of [`STORED_ROOTS`].
fn records_with(root: Root, file: &File) -> Vec<&Records> {
    let data = &file.data;
    match root {
        Root::SubjectAttrs => data.subjects.iter().map(AsRef::as_ref).collect(),
        Root::Membership => {
            let tenants = data.tenants.iter();
            tenants
                .filter_map(|(_, tenant)| tenant.members.as_deref())
                .collect()
        }
        _ => data.resources.iter().map(AsRef::as_ref).collect(),
    }
}

fn tested_texts<'a>(files: &[&'a File]) -> ByAttribute<'a> {
    let mut tested = ByAttribute::default();
    for file in files {
        for top in &file.policies {
            top.each_rule(&mut |_, rule| {
                if rule.effect == Effect::Deny || top.guard {
                    for test in rule.tests() {
                        test.walk(&mut |part| add_texts(part, file, &mut tested));
                    }
                }
            });
        }
    }
    tested
}

/// If `test` compares an attribute exactly with constants, adds the texts among those.
fn add_texts<'a>(test: &'a Expr, file: &'a File, tested: &mut ByAttribute<'a>) {
    let Some(comparison) = Comparison::of(test).filter(Comparison::is_exact) else {
        return;
    };
    let Some(path) = comparison.other.as_path() else {
        return;
    };
    let [key] = &path.keys[..] else { return };
    let location = Location { file, at: test.at };
    let constants = comparison
        .constant
        .items()
        .iter()
        .filter_map(Expr::as_value);
    for text in constants.flat_map(texts) {
        let of_attribute = tested.entry((path.root, key)).or_default();
        of_attribute.exact.insert(text);
        let spelling = of_attribute.by_lowercase.entry(text.to_lowercase());
        spelling.or_insert(TestedText { text, location });
    }
}

/// A string, or the strings of a list.
pub fn texts(value: &Value) -> impl Iterator<Item = &str> {
    let items = match value {
        Value::List(items) => &items[..],
        other => std::slice::from_ref(other),
    };
    items.iter().filter_map(Value::as_str)
}

fn check_record(
    record: Record<'_>,
    root: Root,
    tested: &ByAttribute<'_>,
    file: &File,
    findings: &mut Findings,
) {
    for (key, value) in record.map(root).iter() {
        let Some(tested) = tested.get(&(root, key)) else {
            continue;
        };
        for text in texts(value).filter(|text| !tested.exact.contains(text)) {
            let Some(similar) = tested.by_lowercase.get(&text.trim().to_lowercase()) else {
                continue;
            };
            let wanted = quoted(similar.text);
            let message = format!(
                "{} is {} here, so the rule on {wanted} at {} misses it",
                quoted(key),
                quoted(text),
                similar.location
            );
            let hint = format!("did you mean {wanted}?");
            let slip = Slip::new(SlipCode::SimilarValue, record.at(), message, hint);
            findings.slip(file, &slip.about(text));
        }
    }
}
