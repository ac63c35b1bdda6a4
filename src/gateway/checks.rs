//! The mistakes in key files and routes that show only when files are seen together.

use std::sync::Arc;

use super::keys::{Key, MAX_KEYS, Unusable};
use super::router::Router;
use crate::model::data::KeySource;
use crate::model::file::File;
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS, Position};
use crate::model::text::{did_you_mean, quoted};

pub fn check(files: &[Arc<File>]) -> Vec<Diagnostic> {
    let key_files: Vec<&str> = files
        .iter()
        .filter(|it| it.keys.is_some())
        .map(|it| it.source.name.as_str())
        .collect();
    let issuers = files.iter().flat_map(|file| {
        file.data
            .issuers
            .iter()
            .map(move |issuer| (file, &issuer.keys))
    });
    let missing = issuers
        .filter(|_| !files.iter().any(|file| file.incomplete))
        .filter_map(|(file, keys)| {
            let KeySource::File(name) = &keys.item else {
                return None;
            };
            let elsewhere = key_files
                .iter()
                .find(|path| path.rsplit('/').next() == name.rsplit('/').next());
            (!key_files.contains(&name.as_str())).then(|| {
                let hint = elsewhere.map(|path| {
                    format!("write its path from the directory's root, {}", quoted(path))
                });
                let hint = hint.or_else(|| did_you_mean(name, key_files.iter().copied()));
                let usual = "put a JWK set, {\"keys\": […]}, in a .json file of the directory";
                file.error(
                    keys.at,
                    format!("there is no key set {}", quoted(name)),
                    hint.unwrap_or(usual.to_owned()),
                )
            })
        });
    missing
        .chain(files.iter().flat_map(|file| check_keys(file)))
        .chain(ties(files))
        .take(MAX_DIAGNOSTICS)
        .collect()
}

fn ties(files: &[Arc<File>]) -> Vec<Diagnostic> {
    let routes: Vec<_> = files
        .iter()
        .flat_map(|file| file.data.routes.iter().map(move |route| (file, route)))
        .collect();
    let mut router = Router::default();
    let ties = routes
        .iter()
        .enumerate()
        .filter_map(|(place, (file, route))| {
            let (other_file, other) = routes[router.add(&route.pattern, place).err()?];
            let message = format!(
                "this route ties with {} of {}:{}",
                quoted(&other.pattern.to_string()),
                other_file.source.name,
                other.at.line
            );
            Some(file.error(
                route.at,
                message,
                "make the two one, or tell them apart by method, path or `host`",
            ))
        });
    ties.take(MAX_DIAGNOSTICS).collect()
}

fn check_keys(file: &File) -> Vec<Diagnostic> {
    let keys = file.keys.as_deref().unwrap_or_default();
    let mut found = Vec::from_iter((keys.len() > MAX_KEYS).then(|| {
        file.error(
            Position::START,
            format!("a key set has more than {MAX_KEYS} keys"),
            "remove those that are retired",
        )
    }));
    found.extend(keys.iter().take(MAX_KEYS).filter_map(|jwk| {
        match Key::read(jwk) {
            Ok(_) | Err(Unusable::NotForSignatures) => None,
            Err(Unusable::Secret) => Some(file.error(
                jwk.at,
                "this key is private or a shared secret",
                "replace it with an issuer's public key",
            )),
            // The other keys may be why the file was edited, so this one does not hold them up.
            Err(Unusable::Unfit(why)) => Some(
                file.error(
                    jwk.at,
                    format!("this key cannot be used: {why}"),
                    "mend or remove it",
                )
                .into_warning(),
            ),
        }
    }));
    // Diagnostics are logged, and the line may hold a secret.
    found
        .into_iter()
        .map(|it| Diagnostic {
            source_line: String::new(),
            ..it
        })
        .collect()
}
