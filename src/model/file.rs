//! Everything that one file holds.

use std::sync::Arc;

use crate::model::data::{Data, RelationModel, Relationships};
use crate::model::expr::{Expr, VariableUse};
use crate::model::policy::{Effect, Policy};
use crate::model::slips::{Mention, Slip, VariableMention};
use crate::model::source::{Diagnostic, Name, Placed, Position, Source};
use crate::model::text::abridged;
use crate::model::value::Value;

#[derive(Debug, Default)]
pub struct File {
    pub source: Source,
    pub policies: Vec<Arc<Policy>>,
    pub data: Data,
    pub relationships: Relationships,
    pub model: Option<RelationModel>,
    /// Set if it is a JWK set.
    pub keys: Option<Vec<Placed<Value>>>,
    /// Documents that are in error as soon as any file declares a tenant.
    pub tenantless: Vec<Position>,
    pub diagnostics: Vec<Diagnostic>,
    /// Those that show in this file alone. The directory says which of them are meant, and how grave the rest are.
    pub slips: Vec<Slip>,
    pub vocabulary: Box<[Mention]>,
    pub variable_mentions: Vec<VariableMention>,
    pub variable_uses: Vec<VariableUse>,
    /// The comparisons with a variable, which can be checked for slips once its value is known.
    pub variable_tests: Vec<Expr>,
    /// The resources of duck-iam's grants that cover their children here, and not in its later releases.
    pub bare_parents: Vec<Name>,
    /// Set where an error hides what the file declares, so that a name cannot be called undefined.
    pub incomplete: bool,
    /// Bytes that regexes and aliases take up beyond the text itself.
    pub expansion: usize,
}

impl File {
    pub fn feeds_graph(&self) -> bool {
        self.model.is_some() || !self.relationships.is_empty()
    }

    /// About what it adds to the tables that compiling builds of the whole directory's names.
    pub fn table_bytes(&self) -> usize {
        let Data {
            subjects,
            resources,
            tenants,
            roles,
            groups,
            vars,
            ..
        } = &self.data;
        let members = tenants.iter().flat_map(|(_, tenant)| &tenant.members);
        let records: usize = subjects
            .iter()
            .chain(resources)
            .chain(members)
            .map(|records| records.len())
            .sum();
        24 * records
            + 160
                * (self.vocabulary.len() + tenants.len() + roles.len() + groups.len() + vars.len())
    }

    /// Whether it holds nothing but guards and denies.
    pub fn only_restricts(&self) -> bool {
        let mut grants = false;
        for policy in self.policies.iter().filter(|policy| !policy.guard) {
            policy.each_rule(&mut |_, rule| grants |= rule.effect == Effect::Permit);
        }
        !grants && self.data.is_empty() && !self.feeds_graph() && self.keys.is_none()
    }

    pub fn warning(&self, slip: &Slip) -> Diagnostic {
        let or_meant = match slip.name.as_str() {
            "" => String::new(),
            name => {
                let (joint, name) = (
                    if slip.hint.ends_with('?') {
                        " If"
                    } else {
                        "; if"
                    },
                    abridged(name, 200),
                );
                format!(
                    "{joint} it is right as it is, add the data key `meant: [{}]`",
                    Value::from(&*name)
                )
            }
        };
        self.error(slip.at, &slip.message, format!("{}{or_meant}", slip.hint))
            .into_warning()
            .with_code(slip.code.name())
    }

    pub fn error(
        &self,
        at: Position,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Diagnostic {
        Diagnostic::error(&self.source, at, message, hint)
    }
}
