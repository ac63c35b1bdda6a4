//! Slips: what loads, and very likely does not mean what its author thinks.

use crate::model::expr::{Path, Root};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::Kind;

/// The newest edition of the file format. A directory that names none is of edition 1.
pub const EDITION: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum SlipCode {
    /// Those that edition 1 already warned of, whose code programs may rely on.
    LoadWarning,
    UnassignedPolicy,
    StrayCharacter,
    JoinedList,
    SimilarName,
    WildcardInName,
    FloatId,
    TypeInId,
    SplitId,
    IdAndIds,
    LiteralReference,
    ConstantTest,
    UnquotedBoolean,
    ListIndex,
    ReferenceInObligation,
    IdAsNumber,
    GuardGap,
    UnknownRelation,
    EmptyRelation,
    SkippedPolicy,
    WiderThanAtHome,
    IndentedKey,
    MisplacedName,
    TextOrder,
    NegatedName,
    PathAsKey,
    OperatorAsKey,
    RequirementOnDeny,
    RegexAsText,
    NetworkAsText,
    SplitName,
    NotAnIssuer,
    SimilarValue,
    EmptyIgnoreList,
    ChangedAtHome,
}

impl SlipCode {
    /// Its name, and the edition from which it is an error. A new code takes an edition that is not yet released.
    fn entry(self) -> (&'static str, Option<u8>) {
        match self {
            Self::LoadWarning => ("LOAD_WARNING", Some(2)),
            Self::UnassignedPolicy => ("UNASSIGNED_POLICY", None),
            Self::StrayCharacter => ("STRAY_CHARACTER", Some(2)),
            Self::JoinedList => ("JOINED_LIST", Some(2)),
            Self::SimilarName => ("SIMILAR_NAME", Some(2)),
            Self::WildcardInName => ("WILDCARD_IN_NAME", Some(2)),
            Self::FloatId => ("FLOAT_ID", Some(2)),
            Self::TypeInId => ("TYPE_IN_ID", Some(2)),
            Self::SplitId => ("SPLIT_ID", Some(2)),
            Self::IdAndIds => ("ID_AND_IDS", Some(2)),
            Self::LiteralReference => ("LITERAL_REFERENCE", Some(2)),
            Self::ConstantTest => ("CONSTANT_TEST", Some(2)),
            Self::UnquotedBoolean => ("UNQUOTED_BOOLEAN", Some(2)),
            Self::IdAsNumber => ("ID_AS_NUMBER", Some(2)),
            Self::GuardGap => ("GUARD_GAP", Some(2)),
            Self::UnknownRelation => ("UNKNOWN_RELATION", Some(2)),
            Self::EmptyRelation => ("EMPTY_RELATION", Some(2)),
            Self::SkippedPolicy => ("SKIPPED_POLICY", Some(2)),
            Self::WiderThanAtHome => ("WIDER_THAN_AT_HOME", Some(2)),
            Self::ListIndex => ("LIST_INDEX", Some(2)),
            Self::IndentedKey => ("INDENTED_KEY", Some(2)),
            Self::MisplacedName => ("MISPLACED_NAME", Some(2)),
            Self::TextOrder => ("TEXT_ORDER", Some(2)),
            Self::ReferenceInObligation => ("REFERENCE_IN_OBLIGATION", Some(2)),
            Self::NegatedName => ("NEGATED_NAME", Some(3)),
            Self::PathAsKey => ("PATH_AS_KEY", Some(3)),
            Self::OperatorAsKey => ("OPERATOR_AS_KEY", Some(3)),
            Self::RequirementOnDeny => ("REQUIREMENT_ON_DENY", Some(3)),
            Self::RegexAsText => ("REGEX_AS_TEXT", Some(3)),
            Self::NetworkAsText => ("NETWORK_AS_TEXT", Some(3)),
            Self::SplitName => ("SPLIT_NAME", Some(3)),
            Self::NotAnIssuer => ("NOT_AN_ISSUER", Some(3)),
            Self::SimilarValue => ("SIMILAR_VALUE", Some(3)),
            Self::EmptyIgnoreList => ("EMPTY_IGNORE_LIST", Some(3)),
            Self::ChangedAtHome => ("CHANGED_AT_HOME", Some(3)),
        }
    }

    pub fn name(self) -> &'static str {
        self.entry().0
    }
}

#[derive(Clone, Debug)]
pub struct Slip {
    pub code: SlipCode,
    pub at: Position,
    pub message: String,
    pub hint: String,
    /// What `meant` may list to say that it is no slip. Empty if it is not about one name.
    pub name: Text,
    pub unless_declared: Option<(Text, Kind)>,
    /// The edition from which it is an error.
    edition: Option<u8>,
}

impl Slip {
    pub fn new(
        code: SlipCode,
        at: Position,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Self {
        Self {
            code,
            at,
            message: message.into(),
            hint: hint.into(),
            name: Text::default(),
            unless_declared: None,
            edition: code.entry().1,
        }
    }

    /// INVARIANT: a directory that a release accepted keeps loading. So where a check finds more than it did when
    /// its code's edition was released, what is new must name a later edition.
    pub fn since_edition(self, edition: u8) -> Self {
        Self {
            edition: Some(edition),
            ..self
        }
    }

    pub fn is_error_in(&self, edition: u8) -> bool {
        self.edition.is_some_and(|since| edition >= since)
    }

    /// The same slip, which neither a name under `meant` nor the catalogue excuses.
    pub fn without_excuses(self) -> Self {
        Self {
            name: Text::default(),
            unless_declared: None,
            ..self
        }
    }

    /// Slips are counted by this, so that a flood of new warnings cannot change which old errors are kept.
    pub fn class(&self) -> (SlipCode, Option<u8>) {
        (self.code, self.edition)
    }

    /// It is no slip if `path` is an attribute that the catalogue declares to be of this kind.
    pub fn unless_declared(self, path: &Path, kind: Kind) -> Self {
        let attribute = path
            .keys
            .first()
            .filter(|_| path.root == Root::ResourceAttrs);
        Self {
            unless_declared: attribute.map(|attribute| (attribute.clone(), kind)),
            ..self
        }
    }

    pub fn about(self, name: &str) -> Self {
        Self {
            name: name.into(),
            ..self
        }
    }
}
