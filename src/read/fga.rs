//! OpenFGA's modelling language, schema 1.1.

use super::Reader;
use super::syntax::SyntaxError;
use crate::model::{MAX_NESTING, Name, Position, RelationModel, Restriction, Rewrite, TypeDefinition, quoted};

const NO_CEL: &str = "put a `condition` on the relationship instead, in the policy language";
const DEFINE: &str = "write define NAME: [user, group#member] or other or viewer from parent";

/// `None` if the model could not be read whole.
pub fn read_model(reader: &mut Reader<'_>) -> Option<RelationModel> {
    let mut model = RelationModel::default();
    let mut tokens = Tokens::new(&reader.source.text);
    let read = if tokens.peek().is_empty() {
        Ok(())
    } else {
        header(&mut tokens).and_then(|()| types(&mut tokens, &mut model))
    };
    read.map_err(|error| reader.syntax_error(error)).ok().map(|()| model)
}

fn header(tokens: &mut Tokens<'_>) -> Result<(), SyntaxError> {
    const START: &str = "a model starts with the lines `model` and `schema 1.1`";
    refuse_extensions(tokens)?;
    tokens.expect("model", START)?;
    tokens.expect("schema", START)?;
    tokens.expect("1.1", "only schema 1.1 is read; modules (1.2) are not")
}

fn refuse_extensions(tokens: &Tokens<'_>) -> Result<(), SyntaxError> {
    match tokens.peek() {
        "module" | "extend" => {
            Err(SyntaxError::new(tokens.at, "OpenFGA modules are not supported", "write one whole model"))
        }
        "condition" => Err(SyntaxError::new(tokens.at, "OpenFGA's CEL `condition` blocks are not supported", NO_CEL)),
        _ => Ok(()),
    }
}

fn types(tokens: &mut Tokens<'_>, model: &mut RelationModel) -> Result<(), SyntaxError> {
    while !tokens.peek().is_empty() {
        refuse_extensions(tokens)?;
        tokens.expect("type", "a type is `type NAME`, then `relations`, then its `define` lines")?;
        let mut definition = TypeDefinition { name: tokens.name()?, relations: Vec::new() };
        if tokens.take("relations") {
            while tokens.take("define") {
                let name = tokens.name()?;
                tokens.expect(":", DEFINE)?;
                definition.relations.push((name, rewrite(tokens, 0)?));
            }
        }
        model.types.push(definition);
    }
    Ok(())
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
            if operator == "or" { Rewrite::Union(parts) } else { Rewrite::Intersection(parts) }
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
        return tokens.expect("]", DEFINE).map(|()| Rewrite::Direct(restrictions));
    }
    let relation = tokens.name()?;
    Ok(if tokens.take("from") {
        Rewrite::From { relation, through: tokens.name()? }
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
    let relation = if !wildcard && tokens.take("#") { Some(tokens.name()?.item) } else { None };
    if tokens.peek() == "with" {
        return Err(SyntaxError::new(tokens.at, "OpenFGA's CEL `condition` (`with`) is not supported", NO_CEL));
    }
    Ok(Restriction { kind, wildcard, relation })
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
        let mut tokens = Self { rest: text, at: Position::START };
        tokens.skip_blanks(true);
        tokens
    }

    /// Empty at the end.
    fn peek(&self) -> &'a str {
        let word = self.rest.find(|c| !is_name_char(c)).unwrap_or(self.rest.len());
        &self.rest[..if word > 0 { word } else { self.rest.chars().next().map_or(0, char::len_utf8) }]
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
        let found = if self.rest.is_empty() { "the end of the file".to_owned() } else { quoted(self.peek()) };
        SyntaxError::new(self.at, format!("expected {wanted}, found {found}"), hint)
    }

    fn expect(&mut self, token: &str, hint: &'static str) -> Result<(), SyntaxError> {
        if self.take(token) { Ok(()) } else { Err(self.unexpected(&quoted(token), hint)) }
    }

    fn name(&mut self) -> Result<Name, SyntaxError> {
        let word = self.peek();
        if !word.starts_with(is_name_char) || matches!(word, "define" | "or" | "and" | "but" | "from" | "with") {
            return Err(self.unexpected("a name", DEFINE));
        }
        let name = Name::new(word, self.at);
        self.advance();
        Ok(name)
    }
}
