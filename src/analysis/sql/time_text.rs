//! Reading a time from text in SQL. Each database's own reader takes other spellings than Check, or fails on a row.

use super::Writer;
use super::expression::Expression;
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};

const DATE: &str = "([0-9]{4}-((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)\
                    |([0-9]{2}(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00)-02-29)";
const CLOCK: &str = "[Tt ]([01][0-9]|2[0-3]):[0-5][0-9](:([0-5][0-9]|60)([.][0-9]+)?)?";
const ZONE: &str = "([Zz]|[-+]([01][0-9]|2[0-3])(:?[0-5][0-9])?)";

impl Writer<'_> {
    /// What follows the minutes: the seconds with their colon, and the zone. Either may be empty.
    fn seconds_and_zone(&self, text: &str) -> [String; 2] {
        let rest = format!("substr({text}, 17)");
        let zone = match self.dialect {
            Mysql => format!("REGEXP_REPLACE({rest}, '^[.:0-9]+', '')"),
            _ => format!("ltrim({rest}, '0123456789.:')"),
        };
        [
            format!("substr({text}, 17, length({rest}) - length({zone}))"),
            zone,
        ]
    }

    /// Works `text` out only once, where the database can.
    fn with_text(&mut self, text: &str, body: impl FnOnce(&mut Self, &str) -> String) -> String {
        if self.dialect == Mysql {
            return body(self, text);
        }
        let (name, text) = (self.alias(), self.bytewise(text));
        let barrier = if self.dialect == Postgres {
            " OFFSET 0"
        } else {
            ""
        };
        format!(
            "(SELECT {} FROM (SELECT {text} AS {name}{barrier}) AS {name}_text)",
            body(self, &name)
        )
    }

    pub(super) fn is_time(&mut self, text: &str, strict: bool) -> Expression {
        let shape = if strict {
            format!("^{DATE}{CLOCK}{ZONE}")
        } else {
            format!("^{DATE}({CLOCK}{ZONE}?)?")
        };
        match self.dialect {
            Postgres => format!(
                "{} ~ {}",
                self.bytewise(text),
                self.text_parameter(&(shape + "$"))
            ),
            // There `$` also matches before a last line break.
            Mysql => format!(
                "CONCAT({text}, '|') REGEXP {}",
                self.text_parameter(&(shape + "[|]$"))
            ),
            Sqlite => self.with_text(text, |writer, text| {
                writer.is_time_by_globs(text, strict).into_text()
            }),
        }
        .into()
    }

    fn is_time_by_globs(&self, text: &str, strict: bool) -> Expression {
        let ([seconds, zone], date) = (
            self.seconds_and_zone(text),
            format!("substr({text}, 1, 10)"),
        );
        let all = |tests: &[String]| Expression::all(tests.iter().cloned().map(Expression::from));
        let any = |tests: &[String]| Expression::any(tests.iter().cloned().map(Expression::from));
        let fraction = all(&[
            format!("substr({seconds}, 4) GLOB '.[0-9]*'"),
            format!("substr({seconds}, 5) NOT GLOB '*[^0-9]*'"),
        ]);
        let has_seconds = Expression::all([
            any(&[
                format!("{seconds} GLOB ':[0-5][0-9]*'"),
                format!("{seconds} GLOB '[:]60*'"),
            ]),
            Expression::any([format!("length({seconds}) = 3").into(), fraction]),
        ]);
        let minutes = ["", "[0-5][0-9]", ":[0-5][0-9]"]
            .map(|minutes| format!("{zone} GLOB '[-+][0-2][0-9]{minutes}'"));
        let offset =
            Expression::all([any(&minutes), format!("substr({zone}, 2, 2) < '24'").into()]);
        let clock = Expression::all([
            format!("substr({text}, 11, 6) GLOB '[Tt ][0-2][0-9]:[0-5][0-9]'").into(),
            format!("substr({text}, 12, 2) < '24'").into(),
            Expression::any([format!("{seconds} = ''").into(), has_seconds]),
            Expression::any([
                format!("{zone} IN ('Z', 'z'{})", if strict { "" } else { ", ''" }).into(),
                offset,
            ]),
        ]);
        let is_bare = if strict {
            false.into()
        } else {
            format!("length({text}) = 10").into()
        };
        let day = [
            format!("{text} GLOB '[0-9]*'"),
            format!("date({date}, '+0 days') = {date}"),
            format!("instr({text}, char(0)) = 0"),
        ];
        Expression::all([all(&day), Expression::any([is_bare, clock])])
    }

    /// Its seconds since 1970, and its nanoseconds.
    pub(super) fn time_parts(&mut self, text: &str) -> [String; 2] {
        [Self::whole_seconds, Self::nanoseconds].map(|part| {
            self.with_text(text, |writer, text| match writer.dialect {
                Postgres => {
                    format!(
                        "CASE WHEN {} THEN {} END",
                        writer.is_time(text, false).into_text(),
                        part(writer, text)
                    )
                }
                _ => part(writer, text),
            })
        })
    }

    /// A part that is left out is 0.
    fn digits(&self, text: &str, from: u8, count: u8) -> String {
        self.as_integer(&self.concat("'0'", &format!("substr({text}, {from}, {count})")))
    }

    fn whole_seconds(&self, text: &str) -> String {
        let [year, month, day, hour, minute] = [(1, 4), (6, 2), (9, 2), (12, 2), (15, 2)]
            .map(|(from, count)| self.digits(text, from, count));
        // Years are counted from March, so that a leap day comes last, and from 400 BC, so that none is negative.
        let year = format!(
            "({year} + 399 + {})",
            self.quotient(&format!("({month} + 9)"), "12")
        );
        let leap_days = format!(
            "{} - {} + {}",
            self.quotient(&format!("{year} * 1461"), "4"),
            self.quotient(&year, "100"),
            self.quotient(&year, "400")
        );
        let days = format!(
            "({leap_days} + {} + {day} - 865566)",
            self.quotient(&format!("(({month} + 9) % 12 * 153 + 2)"), "5")
        );
        let [seconds, zone] = self.seconds_and_zone(text);
        let second = format!(
            "{}({}, 59)",
            self.pick("least", "min", "least"),
            self.digits(&seconds, 2, 2)
        );
        let offset = format!(
            "({} * 60 + {})",
            self.digits(&zone, 2, 2),
            self.digits(&format!("replace({zone}, ':', '')"), 4, 2)
        );
        let sign = format!("CASE WHEN substr({zone}, 1, 1) = '-' THEN -1 ELSE 1 END");
        format!("((({days} * 24 + {hour}) * 60 + {minute} - {sign} * {offset}) * 60 + {second})")
    }

    fn nanoseconds(&self, text: &str) -> String {
        let [seconds, _] = self.seconds_and_zone(text);
        self.digits(
            &self.concat(&format!("substr({seconds}, 5)"), "'000000000'"),
            1,
            9,
        )
    }
}
