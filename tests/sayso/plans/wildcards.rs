//! What a row with wildcards stands for in a list of permissions.

use sayso::v1::Permission;

/// The pairs of an action and a type, named by a rule or not, for which this is the narrowest row.
pub fn stands_for<'a>(permission: &'a Permission, all: &[Permission]) -> Vec<[&'a str; 2]> {
    let actions = [
        "read",
        "edit",
        "share:link",
        "share:other",
        "purge",
        &permission.action,
    ];
    let kinds = [
        "doc",
        "org:repo",
        "org:other",
        "other",
        &permission.resource_type,
    ];
    let mut pairs = Vec::new();
    for action in actions {
        for kind in kinds {
            if narrowest(all, action, kind) == Some(permission) {
                pairs.push([action, kind]);
            }
        }
    }
    pairs
}

/// Of the rows that cover the pair, the one with the narrowest type, and then action.
fn narrowest<'a>(all: &'a [Permission], action: &str, kind: &str) -> Option<&'a Permission> {
    let narrowness = |glob: &str| (!glob.ends_with('*'), glob.len());
    all.iter()
        .filter(|row| covers(&row.action, action) && covers(&row.resource_type, kind))
        .max_by_key(|row| (narrowness(&row.resource_type), narrowness(&row.action)))
}

fn covers(glob: &str, name: &str) -> bool {
    glob == name
        || glob
            .strip_suffix('*')
            .is_some_and(|start| name.starts_with(start))
}
