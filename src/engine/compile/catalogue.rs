//! Holding rules to the catalogue of types.

use super::findings::Findings;
use crate::model::{File, Glob, HashMap, Name, Path, Placed, ResourceType, Root, Rule, Text, quoted, suggest};

pub type Catalogue<'a> = HashMap<&'a str, &'a ResourceType>;

pub fn check_rule(catalogue: &Catalogue<'_>, rule: &Rule, file: &File, findings: &mut Findings) {
    let entry = |glob: &Placed<Glob>| {
        if let Glob::Exact(name) = &glob.item { catalogue.get(name.as_str()).copied() } else { None }
    };
    let Some(types) = rule.types.iter().map(entry).collect::<Option<Vec<_>>>().filter(|types| !types.is_empty()) else {
        return;
    };
    let named = || rule.types.iter().take(5).map(|glob| quoted(&glob.to_string())).collect::<Vec<_>>().join(" or ");

    if let Some(actions) = declared(&types, |kind| Some(kind.actions.as_ref()?.iter())) {
        for action in
            rule.actions.iter().filter(|glob| glob.item != Glob::Any && !actions.iter().any(|name| glob.matches(name)))
        {
            findings.error(file, action.at, || {
                let action = action.to_string();
                (format!("the catalogue has no action {} for {}", quoted(&action), named()), suggest(&action, &actions))
            });
        }
    }
    if let Some(attrs) = declared(&types, |kind| Some(kind.attrs.as_ref()?.iter().map(|(name, _)| name))) {
        let mut check = |path: &Path, at| {
            let is_lacking = |key: &&Text| path.root == Root::ResourceAttrs && !attrs.contains(&key.as_str());
            if let Some(key) = path.keys.first().filter(is_lacking) {
                findings.error(file, at, || {
                    (format!("the catalogue has no attribute {} for {}", quoted(key), named()), suggest(key, &attrs))
                });
            }
        };
        rule.exprs().for_each(|expr| expr.each_path(&mut check));
    }
}

/// What the types declare between them, or `None` if one of them leaves that part open.
fn declared<'a, I: Iterator<Item = &'a Name>>(
    types: &[&'a ResourceType],
    part: impl Fn(&'a ResourceType) -> Option<I>,
) -> Option<Vec<&'a str>> {
    let mut names = Vec::new();
    for kind in types {
        names.extend(part(kind)?.map(|name| name.as_str()));
    }
    Some(names)
}
