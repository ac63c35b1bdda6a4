"""Says why something was denied, where the program is not handed the cause."""

import logging
import re

from sayso._answers import Decision, Plan

log = logging.getLogger("sayso")

# A JWT, whole or cut short. Its header is JSON, whose first characters are these in base64.
TOKEN = re.compile(r"eyJ[\w-]{8,}[\w.-]*")


def loggable(text: object) -> str:
    """One line with no token in it. An error may quote the request, which a user wrote."""
    return "".join(it if it.isprintable() else ascii(it)[1:-1] for it in TOKEN.sub("[token]", str(text)))


def log_failure(error: Exception) -> None:
    log.warning("denied for want of an answer: %s", loggable(error))


def log_if_unknown(decision: Decision) -> None:
    if decision.reason == "indeterminate":
        rule, errors = f"{decision.policy_id}/{decision.rule_id}", "; ".join(decision.errors)
        log.warning("denied because %s is unknown: %s", loggable(rule), loggable(errors))


def log_errors_of(plan: Plan) -> None:
    if plan.errors:
        log.warning("a filter selects no rows, and a rule is unknown: %s", loggable("; ".join(plan.errors)))
