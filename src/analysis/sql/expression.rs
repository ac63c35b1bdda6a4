//! Boolean SQL that folds its constants and brackets itself.

/// SQLite refuses a chain of a thousand terms, so long ones are bracketed in runs.
const RUN: usize = 100;

#[derive(Clone, PartialEq, Eq)]
pub enum Expression {
    Constant(bool),
    Test(String),
    /// `AND` if the flag is set, and else `OR`.
    Chain(bool, Vec<String>),
}

impl From<bool> for Expression {
    fn from(holds: bool) -> Self {
        Self::Constant(holds)
    }
}

impl From<String> for Expression {
    fn from(test: String) -> Self {
        Self::Test(test)
    }
}

impl Expression {
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::chain(parts, true)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::chain(parts, false)
    }

    fn chain(parts: impl IntoIterator<Item = Self>, all: bool) -> Self {
        let mut parts: Vec<Self> = parts.into_iter().filter(|part| *part != all.into()).collect();
        if parts.contains(&(!all).into()) {
            return (!all).into();
        }
        parts.dedup();
        if parts.len() < 2 {
            return parts.pop().unwrap_or(all.into());
        }
        let terms = parts.into_iter().flat_map(|part| match part {
            Self::Chain(inner, terms) if inner == all => terms,
            other => vec![other.into_text()],
        });
        Self::Chain(all, terms.collect())
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Constant(holds) => (!holds).into(),
            Self::Test(test) => format!("NOT ({test})").into(),
            chain => format!("NOT {}", chain.into_text()).into(),
        }
    }

    /// Safe to put beside `AND` or `OR`.
    pub fn into_text(self) -> String {
        match self {
            Self::Constant(holds) => if holds { "1 = 1" } else { "1 = 0" }.to_owned(),
            Self::Test(test) => test,
            Self::Chain(all, terms) if terms.len() > RUN => {
                Self::Chain(all, terms.chunks(RUN).map(|run| Self::Chain(all, run.to_vec()).into_text()).collect())
                    .into_text()
            }
            Self::Chain(all, terms) => format!("({})", terms.join(if all { " AND " } else { " OR " })),
        }
    }
}
