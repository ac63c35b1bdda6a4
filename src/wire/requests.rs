//! Requests, from the generated messages to the model and back.

use super::v1;
use super::values::{checked_map, struct_from_map};
use crate::model::answer::{Dialect, SqlOptions};
use crate::model::request::{InvalidRequest, Request, Resource, Subject, Token};
use crate::model::text::Text;
use crate::model::value::Value;

fn texts(strings: Vec<String>) -> Vec<Text> {
    strings.into_iter().map(Text::from).collect()
}

fn strings(texts: &[Text]) -> Vec<String> {
    texts.iter().map(ToString::to_string).collect()
}

impl Request {
    pub fn from_wire(request: v1::CheckRequest) -> Result<Self, InvalidRequest> {
        let subject = request.subject.map(|subject| {
            Ok(Subject {
                kind: subject.r#type.into(),
                id: subject.id.into(),
                roles: texts(subject.roles).into(),
                groups: texts(subject.groups),
                attrs: checked_map("subject.attrs", subject.attrs)?,
                membership: checked_map("subject.membership", subject.membership)?,
            })
        });
        let resource = request.resource.map(|resource| {
            Ok(Resource {
                kind: resource.r#type.into(),
                id: resource.id.into(),
                attrs: checked_map("resource.attrs", resource.attrs)?,
                tags: resource
                    .tags
                    .into_iter()
                    .map(|(key, value)| (key.into(), Value::Text(value.into())))
                    .collect(),
            })
        });
        let (subject, resource) = (subject.transpose()?, resource.transpose()?);
        let request = Self {
            subject,
            action: request.action.map(Text::from),
            resource,
            context: checked_map("context", request.context)?,
            tenant: request.tenant.map(Text::from),
            application: request.application.map(Text::from),
            relationships: texts(request.relationships),
            request_id: request.request_id.map(Text::from),
            explain: request.explain,
            token: request.token.as_deref().map(Token::from),
            ..Self::default()
        };
        request.checked()
    }

    pub fn to_wire(&self) -> v1::CheckRequest {
        let subject = self.subject.as_ref().map(|subject| v1::Subject {
            r#type: subject.kind.to_string(),
            id: subject.id.to_string(),
            roles: strings(&subject.roles),
            groups: strings(&subject.groups),
            attrs: struct_from_map(&subject.attrs),
            membership: struct_from_map(&subject.membership),
        });
        let resource = self.resource.as_ref().map(|resource| v1::Resource {
            r#type: resource.kind.to_string(),
            id: resource.id.to_string(),
            attrs: struct_from_map(&resource.attrs),
            tags: resource
                .tags
                .iter()
                .filter_map(|(key, value)| Some((key.to_string(), value.as_str()?.to_owned())))
                .collect(),
        });
        let string = |text: &Option<Text>| text.as_ref().map(ToString::to_string);
        v1::CheckRequest {
            subject,
            action: string(&self.action),
            resource,
            context: struct_from_map(&self.context),
            tenant: string(&self.tenant),
            application: string(&self.application),
            relationships: strings(&self.relationships),
            request_id: string(&self.request_id),
            explain: self.explain,
            token: self.token.as_ref().and_then(Token::text).map(str::to_owned),
        }
    }

    /// The request, and the type that the list is narrowed to.
    pub fn from_listing(
        listing: v1::ListPermissionsRequest,
    ) -> Result<(Self, String), InvalidRequest> {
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
        let (tenant, application) = (Some(tenant), Some(application));
        let request = v1::CheckRequest {
            subject,
            resource,
            context,
            tenant,
            application,
            relationships,
            token,
            ..Default::default()
        };
        Ok((Self::from_wire(request)?, resource_type))
    }

    pub fn to_listing(&self, resource_type: String) -> v1::ListPermissionsRequest {
        let v1::CheckRequest {
            subject,
            resource,
            context,
            tenant,
            application,
            relationships,
            token,
            ..
        } = self.to_wire();
        let (tenant, application) = (tenant.unwrap_or_default(), application.unwrap_or_default());
        v1::ListPermissionsRequest {
            subject,
            resource,
            resource_type,
            context,
            tenant,
            application,
            relationships,
            token,
        }
    }

    pub fn from_planning(
        planning: v1::PlanResourcesRequest,
    ) -> Result<(Self, Option<SqlOptions>), InvalidRequest> {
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
        let resource = Some(Resource::to_plan(resource_type.into())?);
        let sql = sql.map(|sql| {
            let dialect = match sql.dialect() {
                v1::sql_options::Dialect::Postgres => Dialect::Postgres,
                v1::sql_options::Dialect::Sqlite => Dialect::Sqlite,
                v1::sql_options::Dialect::Mysql => Dialect::Mysql,
                v1::sql_options::Dialect::Unspecified => {
                    return Err(InvalidRequest::missing("sql.dialect"));
                }
            };
            let v1::SqlOptions {
                table,
                columns,
                column_types,
                first_placeholder,
                ..
            } = sql;
            let [columns, column_types] = [columns, column_types].map(Vec::from_iter);
            Ok(SqlOptions {
                dialect,
                table,
                columns,
                column_types,
                first_placeholder,
            })
        });

        let (action, tenant, application) = (Some(action), Some(tenant), Some(application));
        let request = v1::CheckRequest {
            subject,
            action,
            context,
            tenant,
            application,
            relationships,
            token,
            ..Default::default()
        };
        Ok((
            Self {
                resource,
                ..Self::from_wire(request)?
            },
            sql.transpose()?,
        ))
    }

    pub fn to_planning(&self, sql: Option<&SqlOptions>) -> v1::PlanResourcesRequest {
        let sql = sql.map(|sql| {
            let dialect = match sql.dialect {
                Dialect::Postgres => v1::sql_options::Dialect::Postgres,
                Dialect::Sqlite => v1::sql_options::Dialect::Sqlite,
                Dialect::Mysql => v1::sql_options::Dialect::Mysql,
            };
            v1::SqlOptions {
                dialect: dialect.into(),
                columns: sql.columns.iter().cloned().collect(),
                table: sql.table.clone(),
                column_types: sql.column_types.iter().cloned().collect(),
                first_placeholder: sql.first_placeholder.clone(),
            }
        });
        let v1::ListPermissionsRequest {
            subject,
            resource,
            context,
            tenant,
            application,
            relationships,
            token,
            ..
        } = self.to_listing(String::new());
        let (action, resource_type) = (
            self.action.as_deref().unwrap_or("").to_owned(),
            resource.unwrap_or_default().r#type,
        );
        v1::PlanResourcesRequest {
            subject,
            action,
            resource_type,
            context,
            tenant,
            application,
            relationships,
            sql,
            token,
        }
    }
}
