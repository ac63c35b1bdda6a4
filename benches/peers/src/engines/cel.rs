//! The `cel` crate, with the expression compiled and every request's variables converted
//! beforehand.

use anyhow::{Result, anyhow};
use cel::{Context, Program, Value};

use crate::timing::Contestant;
use crate::workloads::types::Case;

pub fn contestant(expression: &str, cases: &[Case]) -> Result<Contestant<'static>> {
    let program = Program::compile(expression).map_err(|error| anyhow!("{error}"))?;
    let context = |case: &Case| {
        let mut context = Context::default();
        let request = case.json();
        for side in ["subject", "resource"] {
            context.add_variable(side, &request[side])?;
        }
        Ok(context)
    };
    let contexts: Vec<Context<'_, '_>> = cases.iter().map(context).collect::<Result<_>>()?;
    Ok(Box::new(move |n| {
        matches!(program.execute(&contexts[n]), Ok(Value::Bool(true)))
    }))
}
