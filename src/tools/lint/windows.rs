//! Tests of the time that can never hold again.

use jiff::Timestamp;

use super::findings::{Findings, LintCode};
use crate::model::expr::{Expr, Function, Op, Path, Prepared};
use crate::model::file::File;
use crate::model::source::Position;
use crate::model::value::{Bounds, Value, time_from_value};

/// Reports each test in `condition` that ended before `now`. `owner` is its rule or its policy.
pub fn check(
    condition: &Expr,
    file: &File,
    owner: Position,
    now: Timestamp,
    findings: &mut Findings,
) {
    condition.walk(&mut |test| {
        if let Some(end) = end_of(test)
            && end < now
        {
            findings.add(
                LintCode::WindowEnded,
                file,
                &[test.at, owner],
                format!("this window ended at {end}"),
                "remove what depends on it, or move its end",
            );
        }
    });
}

/// The instant after which a test of the time is false for good.
fn end_of(test: &Expr) -> Option<Timestamp> {
    let (function, [time, limit]) = test.as_call()? else {
        return None;
    };

    let written_limit = limit.args.first().and_then(Expr::as_value);
    match (function, written_limit) {
        (Function::During, _) => end_of_window(limit),
        (Function::Less | Function::AtMost, Some(end)) if is_now(time) => {
            time_from_value(end, false)
        }
        (Function::Between, Some(Value::List(ends))) if is_now(time) => {
            time_from_value(ends.last()?, false)
        }
        _ => None,
    }
}

/// Only a window between instants ends. One between times of day comes round again.
fn end_of_window(window: &Expr) -> Option<Timestamp> {
    if let Op::Constant(constant) = &window.op
        && let Prepared::Window(window) = &constant.prepared
        && let Bounds::Instants { end, .. } = &window.bounds
    {
        *end
    } else {
        None
    }
}

/// Whether it reads `context.now`, directly or as its first argument.
fn is_now(time: &Expr) -> bool {
    let read = time.args.first().unwrap_or(time);
    read.path_read() == Some(&Path::context("now"))
}
