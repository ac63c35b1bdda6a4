"""Finds SQL text of the program's own that would change what a filter means.

SQLAlchemy writes `text(…)` and `literal_column(…)` as they are, with no brackets and no table's name.
"""

import re
from typing import Any

from sqlalchemy import BooleanClauseList, ColumnClause, Label, TextClause
from sqlalchemy.sql import operators, visitors

# Strings, quoted names, and comments that come to an end.
QUOTED = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*\n|/\*.*?\*/""", re.DOTALL)
# The columns of SQLite's `json_each`, where no table is named before them.
OF_JSON_EACH = re.compile(r"""(?<![\w.])(?<!\.["`])(key|value|type|atom|id|parent|fullkey|path|json|root)\b""")


def text_of(element: Any) -> str:
    """The SQL that an element holds as text, or "" if SQLAlchemy writes it."""
    if isinstance(element, TextClause):
        return element.text
    if isinstance(element, ColumnClause) and (element.is_literal or element.table is None):
        return str(element.name)
    return ""


def joined_by_and(condition: Any) -> list[Any]:
    """The conditions that are written one after the other, with only AND between them."""
    if isinstance(condition, Label):
        return joined_by_and(condition.element)
    if isinstance(condition, BooleanClauseList) and condition.operator is operators.and_:
        return [part for clause in condition.clauses for part in joined_by_and(clause)]
    # A boolean that stands as a condition is wrapped, though not in brackets.
    if getattr(condition, "operator", None) in (operators.is_true, operators.is_false):
        return joined_by_and(condition.element)
    return [condition]


def undoes_and(condition: Any, is_mysql: bool) -> bool:
    """Whether `condition AND other` can hold without `other`, as it does for `a OR b` and for `a -- note`."""
    ors, comments = (["or", "xor", "||"], ["--", "#"]) if is_mysql else (["or"], ["--"])
    depth = 0
    for word in re.findall(r"[\w.]+|--|\|\||[()#]", QUOTED.sub(" ", text_of(condition)).lower()):
        if word in ("(", "case"):
            depth += 1
        elif word in (")", "end"):
            depth -= 1
        elif word in comments or (word in ors and depth <= 0):
            return True
    return False


def is_shadowed_in_json_each(column: Any) -> bool:
    """Whether SQLite would read a name in `json_each(column)` as one of that function's own columns."""
    for element in visitors.iterate(column.expression):
        if OF_JSON_EACH.search(re.sub("'[^']*'", " ", text_of(element)).lower()):
            return True
    return False
