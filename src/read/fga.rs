//! OpenFGA's modelling language: schema 1.1, and the modules of 1.2.
//!
//! This is a recursive descent parser with a function for each part of the grammar. Indentation and
//! line breaks mean nothing to it, and the first mistake ends it.
//!
//! ```text
//! file        = header (type | condition)*
//! header      = "model" "schema" ("1.1" | "1.2") | "module" NAME
//! type        = "extend"? "type" NAME ("relations" ("define" NAME ":" rewrite)*)?
//! rewrite     = term (("or" term)+ | ("and" term)+ | "but" "not" term)?
//! term        = "(" rewrite ")" | "[" restriction, … "]" | NAME ("from" NAME)?
//! restriction = NAME (":" "*" | "#" NAME)? ("with" NAME)?
//! condition   = "condition" NAME "(" NAME ":" TYPE, … ")" "{" CEL "}"
//! ```
//!
//! Names are not resolved here, since a model may be spread over several files.

use super::cel::{Dialect, Parameter};
use super::reader::Reader;
use super::syntax::SyntaxError;
use crate::expr::parameter_type;
use crate::model::data::{
    ConditionDefinition, RelationModel, Restriction, Rewrite, TypeDefinition,
};
use crate::model::expr::MAX_NESTING;
use crate::model::source::{Name, Position};
use crate::model::text::{Text, quoted};

const MAX_PARAMETERS: usize = 100;
/// The words that cannot be names.
const RESERVED_WORDS: [&str; 6] = ["define", "or", "and", "but", "from", "with"];

const HEADER_HINT: &str =
    "a model starts with the lines `model` and `schema 1.1`, and a module with `module NAME`";
const TYPE_HINT: &str = "a type is `type NAME`, then `relations`, then its `define` lines";
const DEFINE_HINT: &str = "write define NAME: [user, group#member] or other or viewer from parent";
const CONDITION_HINT: &str = "write condition NAME(limit: int, used: int) { used < limit }";
const PARAMETER_TYPE_HINT: &str =
    "write bool, string, int, uint, double, duration, timestamp, ipaddress, any, list<T> or map<T>";

/// Reads the reader's file as a model. `None` if it could not be read whole.
pub fn read_model(reader: &mut Reader<'_>) -> Option<RelationModel> {
    let mut model = RelationModel::default();
    let mut tokens = Tokens::new(&reader.source.text);
    if !tokens.is_at_end() {
        reader.or_report(header(&mut tokens))?;
    }
    while !tokens.is_at_end() {
        if tokens.take("condition") {
            model.conditions.push(condition(&mut tokens, reader)?);
        } else {
            model
                .types
                .push(reader.or_report(type_definition(&mut tokens))?);
        }
    }
    Some(model)
}

fn header(tokens: &mut Tokens<'_>) -> Result<(), SyntaxError> {
    if tokens.take("module") {
        tokens.name()?;
        return Ok(());
    }
    tokens.expect("model", HEADER_HINT)?;
    tokens.expect("schema", HEADER_HINT)?;
    if tokens.take("1.2") {
        return Ok(());
    }
    tokens.expect("1.1", "only schemas 1.1 and 1.2 are read")
}

fn type_definition(tokens: &mut Tokens<'_>) -> Result<TypeDefinition, SyntaxError> {
    let is_extension = tokens.take("extend");
    tokens.expect("type", TYPE_HINT)?;
    let mut definition = TypeDefinition {
        name: tokens.name()?,
        relations: Vec::new(),
        is_extension,
    };
    if tokens.take("relations") {
        while tokens.take("define") {
            let name = tokens.name()?;
            tokens.expect(":", DEFINE_HINT)?;
            definition.relations.push((name, rewrite(tokens, 0)?));
        }
    }
    Ok(definition)
}

/// Reads what follows the word `condition`. Its body goes to the CEL parser.
fn condition(tokens: &mut Tokens<'_>, reader: &mut Reader<'_>) -> Option<ConditionDefinition> {
    let name = reader.or_report(tokens.name())?;
    let parameters = reader.or_report(parameters(tokens))?;
    reader.or_report(tokens.expect("{", CONDITION_HINT))?;
    let dialect = Dialect::OpenFga(&parameters);
    let (body, closing_brace) = reader.braced_expression(tokens.rest, tokens.at, dialect)?;
    tokens.skip(closing_brace);
    tokens.advance();
    Some(ConditionDefinition {
        name,
        parameters: parameters
            .into_iter()
            .map(|parameter| parameter.name)
            .collect(),
        body,
    })
}

/// Reads `(name: type, …)`.
fn parameters(tokens: &mut Tokens<'_>) -> Result<Vec<Parameter>, SyntaxError> {
    let mut parameters: Vec<Parameter> = Vec::new();
    tokens.expect("(", CONDITION_HINT)?;
    while !tokens.take(")") {
        let name = Text::from(tokens.peek());
        let is_repeated = parameters.iter().any(|earlier| earlier.name == name);
        if is_repeated || parameters.len() == MAX_PARAMETERS {
            let message = "a parameter is repeated, or is past the limit of 100";
            return Err(SyntaxError::new(tokens.at, message, "remove it"));
        }
        tokens.advance();
        tokens.expect(":", CONDITION_HINT)?;
        let type_name = type_of_parameter(tokens)?;
        parameters.push(Parameter { name, type_name });
        if tokens.peek() != ")" {
            tokens.expect(",", CONDITION_HINT)?;
        }
    }
    Ok(parameters)
}

/// Reads a type such as `int` or `list<string>`.
fn type_of_parameter(tokens: &mut Tokens<'_>) -> Result<Text, SyntaxError> {
    let at = tokens.at;
    let mut type_name = tokens.name()?.item;
    if tokens.take("<") {
        type_name = format!("{type_name}<{}>", tokens.name()?.item).into();
        tokens.expect(">", PARAMETER_TYPE_HINT)?;
    }
    if parameter_type(&type_name).is_none() {
        let message = format!("unknown type of parameter {}", quoted(&type_name));
        return Err(SyntaxError::new(at, message, PARAMETER_TYPE_HINT));
    }
    Ok(type_name)
}

/// Reads the definition of a relation, inside `depth` brackets. The operators have no precedence,
/// so they cannot be mixed.
fn rewrite(tokens: &mut Tokens<'_>, depth: usize) -> Result<Rewrite, SyntaxError> {
    let first = term(tokens, depth)?;
    let whole = match tokens.peek() {
        "but" => {
            tokens.advance();
            tokens.expect("not", "write `but not`")?;
            Rewrite::Exclusion(Box::new([first, term(tokens, depth)?]))
        }
        operator @ ("or" | "and") => {
            let mut parts = vec![first];
            while tokens.take(operator) {
                parts.push(term(tokens, depth)?);
            }
            if operator == "or" {
                Rewrite::Union(parts)
            } else {
                Rewrite::Intersection(parts)
            }
        }
        _ => first,
    };
    if matches!(tokens.peek(), "or" | "and" | "but") {
        return Err(SyntaxError::new(
            tokens.at,
            "`or`, `and` and `but not` are mixed",
            "add (brackets) to say which comes first",
        ));
    }
    Ok(whole)
}

fn term(tokens: &mut Tokens<'_>, depth: usize) -> Result<Rewrite, SyntaxError> {
    if depth > MAX_NESTING {
        let message = format!("brackets nest deeper than the limit of {MAX_NESTING}");
        return Err(SyntaxError::new(tokens.at, message, "flatten them"));
    }
    if tokens.take("(") {
        let inner = rewrite(tokens, depth + 1)?;
        tokens.expect(")", DEFINE_HINT)?;
        return Ok(inner);
    }
    if tokens.take("[") {
        let mut restrictions = vec![restriction(tokens)?];
        while tokens.take(",") && tokens.peek() != "]" {
            restrictions.push(restriction(tokens)?);
        }
        tokens.expect("]", DEFINE_HINT)?;
        return Ok(Rewrite::Direct(restrictions));
    }
    let relation = tokens.name()?;
    if tokens.take("from") {
        let through = tokens.name()?;
        return Ok(Rewrite::From { relation, through });
    }
    Ok(Rewrite::Computed(relation))
}

/// Reads one kind of subject that may be related directly, such as `group#member with
/// office_hours`.
fn restriction(tokens: &mut Tokens<'_>) -> Result<Restriction, SyntaxError> {
    let kind = tokens.name()?;
    let wildcard = tokens.take(":");
    if wildcard {
        tokens.expect("*", "write `user:*` for every user")?;
    }
    let relation = if !wildcard && tokens.take("#") {
        Some(tokens.name()?.item)
    } else {
        None
    };
    let condition = if tokens.take("with") {
        Some(tokens.name()?)
    } else {
        None
    };
    Ok(Restriction {
        kind,
        wildcard,
        relation,
        condition,
    })
}

/// The lexer. A token is a run of the characters of a name, or any other single character.
struct Tokens<'a> {
    /// The text from the next token on.
    rest: &'a str,
    /// Where the next token starts.
    at: Position,
}

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '-' | '.' | '/')
}

impl<'a> Tokens<'a> {
    fn new(text: &'a str) -> Self {
        let mut tokens = Self {
            rest: text,
            at: Position::START,
        };
        tokens.skip_blanks();
        tokens
    }

    fn is_at_end(&self) -> bool {
        self.rest.is_empty()
    }

    /// The next token, which is empty at the end of the file.
    fn peek(&self) -> &'a str {
        let length = match self.rest.find(|c| !is_name_char(c)) {
            Some(0) => self.rest.ceil_char_boundary(1),
            Some(length) => length,
            None => self.rest.len(),
        };
        &self.rest[..length]
    }

    fn skip(&mut self, bytes: usize) {
        self.at = self.at.after(&self.rest[..bytes]);
        self.rest = &self.rest[bytes..];
    }

    /// Skips white space and comments. `#` starts a comment only after white space or at the start
    /// of the file. Anywhere else it joins `group#member`.
    fn skip_blanks(&mut self) {
        let mut may_be_comment = self.at == Position::START;
        loop {
            let blanks = self.rest.len() - self.rest.trim_start().len();
            self.skip(blanks);
            may_be_comment |= blanks > 0;
            if !(may_be_comment && self.rest.starts_with('#')) {
                return;
            }
            self.skip(self.rest.find('\n').unwrap_or(self.rest.len()));
        }
    }

    fn advance(&mut self) {
        self.skip(self.peek().len());
        self.skip_blanks();
    }

    /// Moves past the next token if it is `token`, and says whether it was.
    fn take(&mut self, token: &str) -> bool {
        let found = self.peek() == token;
        if found {
            self.advance();
        }
        found
    }

    fn unexpected(&self, wanted: &str, hint: &'static str) -> SyntaxError {
        let found = if self.rest.is_empty() {
            "the end of the file".to_owned()
        } else {
            quoted(self.peek())
        };
        SyntaxError::new(self.at, format!("expected {wanted}, found {found}"), hint)
    }

    fn expect(&mut self, token: &str, hint: &'static str) -> Result<(), SyntaxError> {
        if self.take(token) {
            Ok(())
        } else {
            Err(self.unexpected(&quoted(token), hint))
        }
    }

    fn name(&mut self) -> Result<Name, SyntaxError> {
        let word = self.peek();
        if !word.starts_with(is_name_char) || RESERVED_WORDS.contains(&word) {
            return Err(self.unexpected("a name", DEFINE_HINT));
        }
        let name = Name::new(word, self.at);
        self.advance();
        Ok(name)
    }
}
