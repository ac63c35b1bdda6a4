//! The calls that are no decisions: trials, permissions and plans.

use std::ops::ControlFlow;

use crate::decider::pacer::Pacer;
use crate::engine::{Call, Candidate, Query, Snapshot};
use crate::model::answer::{Permission, Plan, SqlOptions, Trial};
use crate::model::memory::MemoryBudget;
use crate::model::request::{Request, Resource};
use crate::server::decider::{Decider, Item, Purpose};
use crate::server::error::CallError;
use crate::server::observe::logging::{DecisionLog, Entry, Listed};
use crate::server::observe::telemetry::Trace;
use crate::store::memory::Memory;

pub enum Tried {
    Id(String),
    Draft(String),
}

impl Decider {
    pub async fn try_policy(
        &self,
        snapshot: &Snapshot,
        tried: Tried,
        mut request: Request,
    ) -> Result<Trial, CallError> {
        self.keys.admit(&snapshot.gateway, &mut request).await;
        let alone = self.isolated(snapshot, tried)?;
        let call = self.call(&alone);
        let query = call.query(&request)?;
        let answers = match &self.spicedb {
            Some(spicedb) => Some(
                spicedb
                    .answers(&call, &[&request], Call::trial_questions)
                    .await?,
            ),
            None => None,
        };
        Ok(call.trial(&query, answers.as_ref())?)
    }

    /// A draft is compiled as a file is, and a small one can take much memory, so it too is held to the limit.
    fn isolated(&self, snapshot: &Snapshot, tried: Tried) -> Result<Snapshot, CallError> {
        let memory = Memory::new(self.file_limits.memory_bytes);
        let alone = MemoryBudget::within(&memory, |room| match tried {
            Tried::Id(id) => snapshot
                .isolate(Candidate::Id(&id), room)
                .map_err(|errors| {
                    CallError::NotFound(
                        errors
                            .iter()
                            .map(|error| format!("policy_id: {}; {}", error.message, error.hint))
                            .collect(),
                    )
                }),
            Tried::Draft(text) if text.len() as u64 > self.file_limits.file_bytes => {
                Err(CallError::Invalid(format!(
                    "draft is larger than the limit of {} bytes for a file",
                    self.file_limits.file_bytes
                )))
            }
            Tried::Draft(text) => snapshot
                .isolate(
                    Candidate::Draft(&crate::read::read_draft(&text, room)),
                    room,
                )
                .map_err(CallError::Draft),
        });
        alone.map_err(|_| {
            CallError::Exhausted(format!(
                "there is not enough memory to try this{}",
                memory.limit_in_words()
            ))
        })?
    }

    pub async fn permissions(
        &self,
        snapshot: &Snapshot,
        request: &Request,
        resource_type: &str,
    ) -> Result<Vec<Permission>, CallError> {
        let call = self.call(snapshot).with_defaults(request);
        if let Some(denied) = call.permissions_without_token(resource_type) {
            return Ok(denied?);
        }
        let requests = call.permission_requests(resource_type)?;
        let mut permissions = Vec::with_capacity(requests.len());
        if request.resource.is_some() {
            let items: Vec<Item> = requests.into_iter().map(Ok).collect();
            let emit = |item: Option<&Request>, decision| {
                let permission =
                    |item| call.permission_on(&call.query(item)?, decision, self.spicedb.is_some());
                permissions.extend(item.map(permission));
                ControlFlow::Continue(())
            };
            self.decide_each(&call, &items, Purpose::Listing, emit)
                .await?;
        } else {
            let mut pacer = Pacer::default();
            for item in &requests {
                pacer.pause().await;
                permissions.push(call.permission(&call.query(item)?, self.spicedb.is_some()));
            }
        }
        Ok(permissions.into_iter().collect::<Result<_, _>>()?)
    }

    pub async fn plan(
        &self,
        snapshot: &Snapshot,
        mut request: Request,
        sql: Option<&SqlOptions>,
        trace: Option<Trace>,
    ) -> Result<Plan, CallError> {
        self.keys.admit(&snapshot.gateway, &mut request).await;
        let call = self.call(snapshot);
        if let Some(plan) = call.plan_without_token(&request, sql) {
            return self.log_failed_token(&call, &request, trace).and(Ok(plan?));
        }
        let query: Query<'_> = call.query(&request)?;
        let plan = call.plan(&query, self.spicedb.is_some(), sql)?;
        self.log_listing(&call, &query, Listed::Plan(plan.kind), trace)
            .map(|()| plan)
    }

    /// The same as [`Self::permissions`], for a caller whose questions go into the decision log.
    pub async fn logged_permissions(
        &self,
        snapshot: &Snapshot,
        mut request: Request,
        resource_type: &str,
        trace: Option<Trace>,
    ) -> Result<Vec<Permission>, CallError> {
        self.keys.admit(&snapshot.gateway, &mut request).await;
        let request = &request;
        let permissions = self.permissions(snapshot, request, resource_type).await?;
        if !self
            .decision_log
            .as_ref()
            .is_some_and(|log| log.has_listings)
        {
            return Ok(permissions);
        }
        let kind = if resource_type.is_empty() {
            "*"
        } else {
            resource_type
        };
        let resource = request.resource.is_none().then(|| Resource {
            kind: kind.into(),
            ..Resource::default()
        });
        let (call, all) = (
            self.call(snapshot).with_defaults(request),
            Request {
                action: Some("*".into()),
                resource,
                ..Request::default()
            },
        );
        if call.token_error(&all).is_some() {
            return self
                .log_failed_token(&call, &all, trace)
                .map(|()| permissions);
        }
        self.log_listing(
            &call,
            &call.query(&all)?,
            Listed::permissions(&permissions),
            trace,
        )
        .map(|()| permissions)
    }

    fn log_listing(
        &self,
        call: &Call<'_, '_>,
        query: &Query<'_>,
        listed: Listed,
        trace: Option<Trace>,
    ) -> Result<(), CallError> {
        self.log_line(|log| log.listing_line(call, query, listed, trace))
    }

    /// It is logged as the denial that it is.
    fn log_failed_token(
        &self,
        call: &Call<'_, '_>,
        request: &Request,
        trace: Option<Trace>,
    ) -> Result<(), CallError> {
        self.log_line(|log| {
            let (denial, mut line) = (
                call.token_denial(request).filter(|_| log.has_listings)?,
                Vec::new(),
            );
            log.write_line(
                call,
                Entry {
                    request: Some(request),
                    query: None,
                    trace,
                    http: None,
                },
                &denial,
                &mut line,
            );
            Some(line).filter(|line| !line.is_empty())
        })
    }

    fn log_line(
        &self,
        line: impl FnOnce(&DecisionLog) -> Option<Vec<u8>>,
    ) -> Result<(), CallError> {
        let Some(log) = &self.decision_log else {
            return Ok(());
        };
        match line(log) {
            Some(line) if !log.queue.push(&line) && log.queue.refuses() => {
                Err(CallError::log_is_full())
            }
            _ => Ok(()),
        }
    }
}
