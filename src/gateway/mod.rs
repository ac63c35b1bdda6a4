//! Tokens and HTTP requests become a `Request`, and a `Decision` becomes a status and headers. No I/O and no clock.

mod algorithms;
mod checks;
mod inputs;
mod issuers;
mod jwt;
mod keys;
mod mapping;
mod reply;
mod router;
mod routes;
mod token_cache;

use std::sync::Arc;

pub use self::checks::check;
pub use self::issuers::Failed;
use self::issuers::{Issuers, Trusted};
pub use self::keys::KeySet;

use self::routes::Routes;
pub use self::routes::{CompiledRoute, Matched, Unrouted};
use crate::expr::Linker;
use crate::model::collections::HashSet;
use crate::model::data::{Issuer, KeySource, Mapping, Route, RouteCheck};
use crate::model::file::File;
use crate::model::memory::MemoryBudget;

#[derive(Default)]
pub struct Gateway {
    pub issuers: Issuers,
    pub routes: Routes,
}

impl Gateway {
    /// For files in which [`check`] finds no error.
    pub fn compile(files: &[Arc<File>], room: &MemoryBudget<'_>) -> Self {
        let mut linker = Linker::new(files, HashSet::default(), room);
        let issuers = files
            .iter()
            .flat_map(|file| &file.data.issuers)
            .map(|issuer| {
                let keys = match &issuer.keys.item {
                    KeySource::File(name) => files
                        .iter()
                        .find(|file| file.source.name == name)
                        .and_then(|it| it.keys.as_ref()),
                    KeySource::Remote(_) => None,
                };
                let linked = Issuer {
                    mappings: linked(&issuer.mappings, &mut linker),
                    ..issuer.clone()
                };
                Trusted::new(
                    linked,
                    KeySet::of(keys.into_iter().flatten().map(|jwk| &jwk.item)),
                )
            });
        let issuers = Issuers::new(issuers.collect());
        let routes = files
            .iter()
            .flat_map(|file| file.data.routes.iter().map(move |route| (file, route)));
        let routes = routes.map(|(file, route)| {
            let check = route.check.as_ref().map(|it| RouteCheck {
                mappings: linked(&it.mappings, &mut linker),
                ..it.clone()
            });
            let headers = route
                .headers
                .iter()
                .map(|(name, value)| (name.clone(), linker.link(value)))
                .collect();
            (
                file.source.name.clone(),
                Route {
                    check,
                    headers,
                    ..route.clone()
                },
            )
        });
        Self {
            issuers,
            routes: Routes::new(routes),
        }
    }
}

fn linked(mappings: &[Mapping], linker: &mut Linker<'_>) -> Vec<Mapping> {
    mappings
        .iter()
        .map(|it| Mapping {
            target: it.target.clone(),
            value: linker.link(&it.value),
        })
        .collect()
}
