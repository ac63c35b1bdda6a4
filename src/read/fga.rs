//! OpenFGA's modelling language: schema 1.1, and the modules of 1.2.

use super::reader::Reader;
use super::cel::Dialect;
use super::syntax::SyntaxError;
use crate::expr::parameter_type;
use crate::model::data::{
    ConditionDefinition, RelationModel, Restriction, Rewrite, TypeDefinition,
};
use crate::model::expr::MAX_NESTING;
use crate::model::source::{Name, Position};
use crate::model::text::{Text, quoted};

const CONDITION: &str = "write condition NAME(limit: int, used: int) { used < limit }";
const MAX_PARAMETERS: usize = 100;
const DEFINE: &str = "write define NAME: [user, group#member] or other or viewer from parent";

/// `None` if the model could not be read whole.
pub fn read_model(reader: &mut Reader<'_>) -> Option<RelationModel> {
    let mut model = RelationModel::default();
    let mut tokens = Tokens::new(&reader.source.text);
    if !tokens.peek().is_empty() {
        header(&mut tokens)
            .map_err(|error| reader.syntax_error(error))
            .ok()?;
    }
    while !tokens.peek().is_empty() {
        if tokens.take("condition") {
            model.conditions.push(condition(&mut tokens, reader)?);
        } else {
            model.types.push(
                type_definition(&mut tokens)
                    .map_err(|error| reader.syntax_error(error))
                    .ok()?,
            );
        }
    }
    Some(model)
}

fn header(tokens: &mut Tokens<'_>) -> Result<(), SyntaxError> {
    const START: &str =
        "a model starts with the lines `model` and `schema 1.1`, and a module with `module NAME`";
    if tokens.take("module") {
        return tokens.name().map(drop);
    }
    tokens.expect("model", START)?;
    tokens.expect("schema", START)?;
    if tokens.take("1.2") {
        Ok(())
    } else {
        tokens.expect("1.1", "only schemas 1.1 and 1.2 are read")
    }
}

fn type_definition(tokens: &mut Tokens<'_>) -> Result<TypeDefinition, SyntaxError> {
    let is_extension = tokens.take("extend");
    tokens.expect(
        "type",
        "a type is `type NAME`, then `relations`, then its `define` lines",
    )?;
    let mut definition = TypeDefinition {
        name: tokens.name()?,
        relations: Vec::new(),
        is_extension,
    };
    if tokens.take("relations") {
        while tokens.take("define") {
            let name = tokens.name()?;
            tokens.expect(":", DEFINE)?;
            definition.relations.push((name, rewrite(tokens, 0)?));
        }
    }
    Ok(definition)
}

fn condition(tokens: &mut Tokens<'_>, reader: &mut Reader<'_>) -> Option<ConditionDefinition> {
    let (name, parameters) = signature(tokens)
        .map_err(|error| reader.syntax_error(error))
        .ok()?;
    let (body, length) =
        reader.braced_expression(tokens.rest, tokens.at, Dialect::OpenFga(&parameters))?;
    tokens.skip(length);
    tokens.advance();
    Some(ConditionDefinition {
        name,
        parameters: parameters.into_iter().map(|(name, _)| name).collect(),
        body,
    })
}

/// A condition's name, and each parameter's name and type, up to the brace that opens its body.
fn signature(tokens: &mut Tokens<'_>) -> Result<(Name, Vec<(Text, Text)>), SyntaxError> {
    const TYPES: &str = "write bool, string, int, uint, double, duration, timestamp, ipaddress, any, list<T> or map<T>";
    let (name, mut parameters) = (tokens.name()?, Vec::<(Text, Text)>::new());
    tokens.expect("(", CONDITION)?;
    while !tokens.take(")") {
        let (parameter, at) = (Text::from(tokens.peek()), tokens.at);
        if parameters.len() == MAX_PARAMETERS
            || parameters.iter().any(|(earlier, _)| *earlier == parameter)
        {
            return Err(SyntaxError::new(
                at,
                "a parameter is repeated, or is past the limit of 100",
                "remove it",
            ));
        }
        tokens.advance();
        tokens.expect(":", CONDITION)?;
        let Name { item: mut kind, at } = tokens.name()?;
        if tokens.take("<") {
            kind = format!("{kind}<{}>", tokens.name()?.item).into();
            tokens.expect(">", TYPES)?;
        }
        if parameter_type(&kind).is_none() {
            return Err(SyntaxError::new(
                at,
                format!("unknown type of parameter {}", quoted(&kind)),
                TYPES,
            ));
        }
        parameters.push((parameter, kind));
        if tokens.peek() != ")" {
            tokens.expect(",", CONDITION)?;
        }
    }
    tokens.expect("{", CONDITION).map(|()| (name, parameters))
}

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
        return Err(SyntaxError::new(
            tokens.at,
            format!("brackets nest deeper than the limit of {MAX_NESTING}"),
            "flatten them",
        ));
    }
    if tokens.take("(") {
        let inner = rewrite(tokens, depth + 1)?;
        return tokens.expect(")", DEFINE).map(|()| inner);
    }
    if tokens.take("[") {
        let mut restrictions = vec![restriction(tokens)?];
        while tokens.take(",") && tokens.peek() != "]" {
            restrictions.push(restriction(tokens)?);
        }
        return tokens
            .expect("]", DEFINE)
            .map(|()| Rewrite::Direct(restrictions));
    }
    let relation = tokens.name()?;
    Ok(if tokens.take("from") {
        Rewrite::From {
            relation,
            through: tokens.name()?,
        }
    } else {
        Rewrite::Computed(relation)
    })
}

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

struct Tokens<'a> {
    /// The text from the next token on.
    rest: &'a str,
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
        tokens.skip_blanks(true);
        tokens
    }

    /// Empty at the end.
    fn peek(&self) -> &'a str {
        let word = self
            .rest
            .find(|c| !is_name_char(c))
            .unwrap_or(self.rest.len());
        &self.rest[..if word > 0 {
            word
        } else {
            self.rest.chars().next().map_or(0, char::len_utf8)
        }]
    }

    fn skip(&mut self, bytes: usize) {
        self.at = self.at.after(&self.rest[..bytes]);
        self.rest = &self.rest[bytes..];
    }

    /// `#` starts a comment only after a space or at the start of a line; otherwise it joins `group#member`.
    fn skip_blanks(&mut self, mut after_blank: bool) {
        loop {
            let blank = self.rest.len() - self.rest.trim_start().len();
            self.skip(blank);
            after_blank |= blank > 0;
            if !(after_blank && self.rest.starts_with('#')) {
                return;
            }
            self.skip(self.rest.find('\n').unwrap_or(self.rest.len()));
        }
    }

    fn advance(&mut self) {
        self.skip(self.peek().len());
        self.skip_blanks(false);
    }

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
        if !word.starts_with(is_name_char)
            || matches!(word, "define" | "or" | "and" | "but" | "from" | "with")
        {
            return Err(self.unexpected("a name", DEFINE));
        }
        let name = Name::new(word, self.at);
        self.advance();
        Ok(name)
    }
}
