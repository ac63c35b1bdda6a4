//! Finding names that look like slips beside the other names of the directory.
//!
//! Roles, actions and ids need no declaration, so a misspelt one is no error. It just matches
//! nothing, and in a deny nobody notices. These checks are heuristics that look for such names.
//!
//! The readers note each name with its *kind* (where in a request it would stand) and its
//! *standing* (how sure it is to be spelt as meant: mentioned, granted, listed or declared). If
//! a deny mentions the role `contracter`, and `contractor` is declared, the first is reported.
//!
//! - `known` gathers every name with its best standing, and `in_variables` adds those in `vars`.
//! - `joined_list` finds a list that was written as one name, such as `read, write`.
//! - `misplaced` finds a name under the wrong key, such as a group under `roles`.
//! - `similar` finds a name that is nearly one of better standing.
//! - `bare_parents` finds types whose meaning differs between versions of duck-iam.

mod bare_parents;
mod in_variables;
mod joined_list;
mod known;
mod misplaced;
mod similar;
mod suspicion;

use self::bare_parents::check_bare_parents;
use self::in_variables::names_in_variables;
use self::joined_list::joined_list;
use self::known::KnownNames;
use self::misplaced::{misplaced_in_policy, misplaced_name, type_in_id};
use self::similar::SimilarNames;
use self::suspicion::Suspicion;
use super::findings::Findings;
use crate::model::file::File;
use crate::model::slips::{Mention, Standing};

/// Checks the names of the `judged` files against those of all `files`.
pub fn check_names(files: &[&File], judged: &[&File], findings: &mut Findings) {
    let in_variables = names_in_variables(files, judged);
    let mentions = || {
        let written = judged
            .iter()
            .flat_map(|file| file.vocabulary.iter().map(move |mention| (*file, mention)));
        written.chain(in_variables.iter().map(|(file, mention)| (*file, mention)))
    };

    let mut known = KnownNames::default();
    for file in files {
        for mention in file.vocabulary.iter() {
            known.add_mention(file, mention);
        }
    }
    for (file, mention) in &in_variables {
        known.add_mention(file, mention);
    }
    known.add_stored_ids(files, mentions().map(|(_, mention)| mention));

    let similar = SimilarNames::among(&known);
    for (file, mention) in mentions() {
        if let Some(suspicion) = judge(mention, &known, &similar) {
            for at in &mention.places {
                findings.slip(file, &suspicion.to_slip(*at, &mention.name));
            }
        }
    }
    check_bare_parents(&known, judged, findings);
    for file in judged {
        for top in &file.policies {
            top.walk(&mut |policy| misplaced_in_policy(&known, policy, file, findings));
        }
    }
}

/// The first thing that looks wrong with a name. One that is declared is beyond suspicion.
fn judge(
    mention: &Mention,
    known: &KnownNames<'_>,
    similar: &SimilarNames<'_>,
) -> Option<Suspicion> {
    let kind = mention.kind;
    let name = mention.name.as_str();
    let standing = known.standing(kind, name).unwrap_or_default();
    if standing == Standing::Declared {
        return None;
    }
    joined_list(known, kind, name, standing)
        .or_else(|| type_in_id(known, kind, name))
        .or_else(|| misplaced_name(known, kind, name, standing))
        .or_else(|| similar.find(kind, name, standing))
}
