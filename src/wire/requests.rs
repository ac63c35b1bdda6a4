//! Requests, from the generated messages to the model and back.
//!
//! The model has one `Request` for every kind of question. So the requests of `ListPermissions` and
//! `PlanResources` are converted by way of a `CheckRequest`, and are held to the same limits.

use super::v1;
use super::values::{checked_map, struct_from_map};
use crate::model::answer::{Dialect, SqlOptions};
use crate::model::request::{InvalidRequest, Request, Resource, Subject, Token};
use crate::model::text::Text;
use crate::model::value::Value;

impl Request {
    /// The request of a `Check`. `decode` reads the same from bytes.
    pub fn from_wire(check: v1::CheckRequest) -> Result<Self, InvalidRequest> {
        let request = Self {
            subject: check.subject.map(subject_from_wire).transpose()?,
            action: check.action.map(Text::from),
            resource: check.resource.map(resource_from_wire).transpose()?,
            context: checked_map("context", check.context)?,
            tenant: check.tenant.map(Text::from),
            application: check.application.map(Text::from),
            relationships: texts(check.relationships),
            request_id: check.request_id.map(Text::from),
            explain: check.explain,
            token: check.token.as_deref().map(Token::from),
            ..Self::default()
        };
        request.checked()
    }

    /// The message that asks a server to check this request.
    pub fn to_wire(&self) -> v1::CheckRequest {
        let string = |text: &Option<Text>| text.as_ref().map(ToString::to_string);
        v1::CheckRequest {
            subject: self.subject.as_ref().map(subject_to_wire),
            action: string(&self.action),
            resource: self.resource.as_ref().map(resource_to_wire),
            context: struct_from_map(&self.context),
            tenant: string(&self.tenant),
            application: string(&self.application),
            relationships: strings(&self.relationships),
            request_id: string(&self.request_id),
            explain: self.explain,
            token: self.token.as_ref().and_then(Token::text).map(str::to_owned),
        }
    }

    /// The request of a `ListPermissions`, and the resource type that the list is narrowed to.
    pub fn from_listing(
        listing: v1::ListPermissionsRequest,
    ) -> Result<(Self, String), InvalidRequest> {
        // Every field is named, so that a new one cannot be forgotten.
        let v1::ListPermissionsRequest {
            subject,
            resource,
            resource_type,
            context,
            tenant,
            application,
            relationships,
            token,
        } = listing;
        let request = Self::from_wire(v1::CheckRequest {
            subject,
            resource,
            context,
            tenant: Some(tenant),
            application: Some(application),
            relationships,
            token,
            ..Default::default()
        })?;
        Ok((request, resource_type))
    }

    /// The message that asks a server what this request's subject may do.
    pub fn to_listing(&self, resource_type: String) -> v1::ListPermissionsRequest {
        let check = self.to_wire();
        v1::ListPermissionsRequest {
            subject: check.subject,
            resource: check.resource,
            resource_type,
            context: check.context,
            tenant: check.tenant.unwrap_or_default(),
            application: check.application.unwrap_or_default(),
            relationships: check.relationships,
            token: check.token,
        }
    }

    /// The request of a `PlanResources`, and how to write its SQL if it asks for any.
    pub fn from_planning(
        planning: v1::PlanResourcesRequest,
    ) -> Result<(Self, Option<SqlOptions>), InvalidRequest> {
        // Every field is named, so that a new one cannot be forgotten.
        let v1::PlanResourcesRequest {
            subject,
            action,
            resource_type,
            context,
            tenant,
            application,
            relationships,
            sql,
            token,
        } = planning;
        let resource = Resource::to_plan(resource_type.into())?;
        let mut request = Self::from_wire(v1::CheckRequest {
            subject,
            action: Some(action),
            context,
            tenant: Some(tenant),
            application: Some(application),
            relationships,
            token,
            ..Default::default()
        })?;
        request.resource = Some(resource);
        let sql = sql.map(sql_options_from_wire).transpose()?;
        Ok((request, sql))
    }

    /// The message that asks a server for a plan. Of the resource, only its type is sent.
    pub fn to_planning(&self, sql: Option<&SqlOptions>) -> v1::PlanResourcesRequest {
        let check = self.to_wire();
        v1::PlanResourcesRequest {
            subject: check.subject,
            action: check.action.unwrap_or_default(),
            resource_type: check.resource.unwrap_or_default().r#type,
            context: check.context,
            tenant: check.tenant.unwrap_or_default(),
            application: check.application.unwrap_or_default(),
            relationships: check.relationships,
            sql: sql.map(sql_options_to_wire),
            token: check.token,
        }
    }
}

fn subject_from_wire(subject: v1::Subject) -> Result<Subject, InvalidRequest> {
    Ok(Subject {
        kind: subject.r#type.into(),
        id: subject.id.into(),
        roles: texts(subject.roles).into(),
        groups: texts(subject.groups),
        attrs: checked_map("subject.attrs", subject.attrs)?,
        membership: checked_map("subject.membership", subject.membership)?,
    })
}

fn subject_to_wire(subject: &Subject) -> v1::Subject {
    v1::Subject {
        r#type: subject.kind.to_string(),
        id: subject.id.to_string(),
        roles: strings(&subject.roles),
        groups: strings(&subject.groups),
        attrs: struct_from_map(&subject.attrs),
        membership: struct_from_map(&subject.membership),
    }
}

fn resource_from_wire(resource: v1::Resource) -> Result<Resource, InvalidRequest> {
    let tags = resource.tags.into_iter();
    Ok(Resource {
        kind: resource.r#type.into(),
        id: resource.id.into(),
        attrs: checked_map("resource.attrs", resource.attrs)?,
        tags: tags
            .map(|(key, value)| (key.into(), Value::Text(value.into())))
            .collect(),
    })
}

fn resource_to_wire(resource: &Resource) -> v1::Resource {
    let tags = resource
        .tags
        .iter()
        .filter_map(|(key, value)| Some((key.to_string(), value.as_str()?.to_owned())));
    v1::Resource {
        r#type: resource.kind.to_string(),
        id: resource.id.to_string(),
        attrs: struct_from_map(&resource.attrs),
        tags: tags.collect(),
    }
}

fn sql_options_from_wire(options: v1::SqlOptions) -> Result<SqlOptions, InvalidRequest> {
    let dialect = match options.dialect() {
        v1::sql_options::Dialect::Postgres => Dialect::Postgres,
        v1::sql_options::Dialect::Sqlite => Dialect::Sqlite,
        v1::sql_options::Dialect::Mysql => Dialect::Mysql,
        v1::sql_options::Dialect::Unspecified => {
            return Err(InvalidRequest::missing("sql.dialect"));
        }
    };
    Ok(SqlOptions {
        dialect,
        table: options.table,
        columns: options.columns.into_iter().collect(),
        column_types: options.column_types.into_iter().collect(),
        first_placeholder: options.first_placeholder,
    })
}

fn sql_options_to_wire(options: &SqlOptions) -> v1::SqlOptions {
    let dialect = match options.dialect {
        Dialect::Postgres => v1::sql_options::Dialect::Postgres,
        Dialect::Sqlite => v1::sql_options::Dialect::Sqlite,
        Dialect::Mysql => v1::sql_options::Dialect::Mysql,
    };
    v1::SqlOptions {
        dialect: dialect.into(),
        table: options.table.clone(),
        columns: options.columns.iter().cloned().collect(),
        column_types: options.column_types.iter().cloned().collect(),
        first_placeholder: options.first_placeholder.clone(),
    }
}

fn texts(strings: Vec<String>) -> Vec<Text> {
    strings.into_iter().map(Text::from).collect()
}

fn strings(texts: &[Text]) -> Vec<String> {
    texts.iter().map(ToString::to_string).collect()
}
