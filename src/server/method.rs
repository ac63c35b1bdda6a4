//! The kinds of call that the sidecar answers, and how each is run and reported.

use strum::VariantArray;

use crate::wire::{SERVICE, envoy};

/// A gRPC method or an HTTP endpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
pub enum Method {
    Check,
    BatchCheck,
    TryPolicy,
    /// Over gRPC or HTTP.
    ListPermissions,
    /// Over gRPC or HTTP.
    PlanResources,
    /// AuthZEN's evaluation of one request.
    Evaluation,
    /// AuthZEN's evaluation of many.
    Evaluations,
    /// Any of AuthZEN's searches.
    Search,
    /// Envoy's external authorization.
    Envoy,
    ForwardAuth,
    /// One check on a `CheckStream`.
    StreamedCheck,
    GetStatus,
    /// Anything that the console's page asks.
    Console,
}

impl Method {
    /// Its `method` label in the metrics. One without a label is neither timed nor counted.
    pub fn label(self) -> Option<&'static str> {
        Some(match self {
            Self::Check => "Check",
            Self::BatchCheck => "BatchCheck",
            Self::TryPolicy => "TryPolicy",
            Self::ListPermissions => "ListPermissions",
            Self::PlanResources => "PlanResources",
            Self::Evaluation => "evaluation",
            Self::Evaluations => "evaluations",
            Self::Search => "search",
            Self::Envoy => "envoy",
            Self::ForwardAuth => "forward-auth",
            Self::StreamedCheck | Self::GetStatus | Self::Console => return None,
        })
    }

    /// Whether it is part of its caller's trace.
    pub fn is_traced(self) -> bool {
        !matches!(self, Self::GetStatus | Self::Console)
    }

    /// The name of its span.
    pub fn span_name(self) -> String {
        match self {
            Self::Check | Self::StreamedCheck => format!("{SERVICE}/Check"),
            Self::BatchCheck => format!("{SERVICE}/BatchCheck"),
            Self::TryPolicy => format!("{SERVICE}/TryPolicy"),
            Self::ListPermissions => format!("{SERVICE}/ListPermissions"),
            Self::PlanResources => format!("{SERVICE}/PlanResources"),
            Self::GetStatus => format!("{SERVICE}/GetStatus"),
            Self::Envoy => format!("{}/Check", envoy::SERVICE),
            Self::Evaluation => "sayso evaluation".to_owned(),
            Self::Evaluations => "sayso evaluations".to_owned(),
            Self::Search => "sayso search".to_owned(),
            Self::ForwardAuth => "sayso forward-auth".to_owned(),
            Self::Console => "sayso console".to_owned(),
        }
    }

    /// Whether its answers are decisions that somebody acts on. Its span then says what they were.
    pub fn decides(self) -> bool {
        matches!(
            self,
            Self::Check
                | Self::StreamedCheck
                | Self::BatchCheck
                | Self::Evaluation
                | Self::Evaluations
                | Self::Envoy
                | Self::ForwardAuth
        )
    }

    /// Whether it may take long however small its message is, so that it always runs in the tool
    /// lane.
    pub fn is_tool(self) -> bool {
        !self.decides() && self != Self::GetStatus
    }
}
