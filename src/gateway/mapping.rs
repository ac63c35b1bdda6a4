//! Evaluating the expressions of issuers and routes, and putting their values into a request.

use jiff::Timestamp;

use crate::expr::{Cause, Environment, Evaluator, Fault, Faults, Scratch, Silent, Site, Tracer};
use crate::model::data::Mapping;
use crate::model::expr::{Expr, Path, RelationCall, Root};
use crate::model::request::{MAX_NAME_BYTES, Request};
use crate::model::text::Text;
use crate::model::value::{Kind, Map, Time, Truth, Value, ValueRef};

/// What a decision knows of its request, stored data included.
pub type Known<'a> = &'a dyn Fn(&Path) -> Result<ValueRef<'a>, Fault>;

pub struct Scope<'a, 'r> {
    /// What stands at each root.
    pub roots: &'r [(Root, ValueRef<'a>)],
    pub others: Option<Known<'a>>,
    pub now: &'a dyn Fn() -> Timestamp,
    pub scratch: Scratch,
}

impl<'a, 's: 'a> Environment<'a> for Scope<'s, '_> {
    fn get(&'a self, path: &Path) -> Result<ValueRef<'a>, Fault> {
        match (
            self.roots.iter().find(|(root, _)| *root == path.root),
            path.keys.split_first(),
        ) {
            (Some((_, ValueRef::Map(map))), Some((key, keys))) => Ok(map
                .get(key)
                .and_then(|value| value.at(keys))
                .map_or(ValueRef::Absent, ValueRef::of)),
            (Some((_, whole)), _) => Ok(*whole),
            (None, _) => self
                .others
                .map_or(Ok(ValueRef::Absent), |others| others(path)),
        }
    }

    fn now(&self) -> Option<Time> {
        Some((self.now)().into())
    }

    fn declared_kind(&self, _: &str) -> Option<Kind> {
        None
    }

    fn def(&self, _: u32) -> Option<&'a Expr> {
        None
    }

    fn scratch(&'a self) -> &'a Scratch {
        &self.scratch
    }

    fn related<T: Tracer>(_: &mut Evaluator<'a, Self, T>, _: RelationCall<'a>) -> Truth {
        Truth::Unknown
    }
}

impl Scope<'_, '_> {
    /// Null if something that it needs is absent. Anything else that makes it unknown is an error.
    pub fn evaluate(&self, expr: &Expr) -> Result<Value, String> {
        match Evaluator::new(self, Silent).value(expr) {
            Some(value) if value.is_exact() => return Ok(value.to_plain()),
            Some(_) => return Err(format!("{} holds a number beyond 2^53", expr.name())),
            None => {}
        }
        let mut evaluator = Evaluator::new(self, Faults::default());
        evaluator.value(expr);
        let causes = evaluator.tracer.found;
        match causes
            .iter()
            .find(|cause| !matches!(cause, Cause::Absent { .. }))
        {
            None if !causes.is_empty() => Ok(Value::Null),
            Some(cause) => Err(cause.message(Site::Mapping)),
            None => Err(format!("{} is unknown", expr.name())),
        }
    }

    /// An absent role, group, attribute or tag is left out. An absent tenant is empty, and an absent key of the
    /// context null, so that no other value can take their place.
    pub fn fill(&self, mappings: &[Mapping], request: &mut Request) -> Result<(), String> {
        for Mapping {
            target,
            value: expr,
        } in mappings
        {
            let value = self
                .evaluate(expr)
                .map_err(|why| format!("{target} cannot be made: {why}"))?;
            // Leaving out the roles that are there, for want of some that are not, would skip the denies on them.
            let is_present = |path: &Path| !self.get(path).is_ok_and(ValueRef::is_absent);
            if value == Value::Null
                && matches!(target.root, Root::SubjectRoles | Root::SubjectGroups)
                && expr.any(&|part| part.as_path().is_some_and(is_present))
                && Evaluator::new(self, Silent).value(expr).is_none()
            {
                let cure =
                    "give each claim that may be absent a default, as in claims.?KEY.orValue([])";
                return Err(format!(
                    "{target} cannot be made, since some of what it reads is absent; {cure}"
                ));
            }
            let found = value.kind();
            put(request, target, value).map_err(|wanted| {
                let found = if found == Kind::Null { "absent" } else { "not" };
                format!("{target} must be {wanted}, and {} is {found}", expr.name())
            })?;
        }
        Ok(())
    }
}

/// The error says what the value should have been.
fn put(request: &mut Request, target: &Path, value: Value) -> Result<(), &'static str> {
    let name = |value: Value, least: usize| match value {
        Value::Text(text) if (least..=MAX_NAME_BYTES).contains(&text.len()) => Ok(text),
        _ => Err(if least == 0 {
            "a string of at most 4,096 bytes"
        } else {
            "a string of 1 to 4,096 bytes"
        }),
    };
    let names = |value: Value| {
        let Value::List(items) = value else {
            return None;
        };
        items
            .iter()
            .map(|item| item.as_str().map(Text::from))
            .collect::<Option<Vec<Text>>>()
    };
    let insert = |map: &mut Map, value| {
        target
            .keys
            .first()
            .cloned()
            .map(|key| map.insert(key, value))
            .ok_or("a map")
    };
    let Request {
        subject,
        resource,
        context,
        tenant,
        ..
    } = request;
    match (target.root, value) {
        (Root::Context, value) => insert(context, value)?,
        (Root::Tenant, Value::Null) => *tenant = Some("".into()),
        (Root::Tenant, value) => *tenant = Some(name(value, 0)?),
        (Root::SubjectType, value) => subject.get_or_insert_default().kind = name(value, 1)?,
        (Root::SubjectId, value) => subject.get_or_insert_default().id = name(value, 1)?,
        (Root::ResourceId, value) => resource.get_or_insert_default().id = name(value, 0)?,
        (_, Value::Null) => {}
        (Root::SubjectRoles, value) => {
            subject.get_or_insert_default().roles = names(value).ok_or("a list of strings")?.into()
        }
        (Root::SubjectGroups, value) => {
            subject.get_or_insert_default().groups = names(value).ok_or("a list of strings")?
        }
        (Root::SubjectAttrs, value) => insert(&mut subject.get_or_insert_default().attrs, value)?,
        (Root::Membership, value) => {
            insert(&mut subject.get_or_insert_default().membership, value)?
        }
        (Root::ResourceAttrs, value) => insert(&mut resource.get_or_insert_default().attrs, value)?,
        (Root::Tags, value @ Value::Text(_)) => {
            insert(&mut resource.get_or_insert_default().tags, value)?
        }
        _ => return Err("a string"),
    }
    Ok(())
}
