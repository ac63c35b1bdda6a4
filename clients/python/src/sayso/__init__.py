"""Asks sayso who may do what: `sayso.Client().allowed(subject="ana", action="read", resource="doc:1")`."""

from sayso._answers import Decision, Decisions, Error, Obligation, Permission, Permissions, Plan
from sayso._client import AsyncClient, Client, Tls
from sayso._requests import Asker, Check, Resource, Sql, Subject

__all__ = [
    "Asker",
    "AsyncClient",
    "Check",
    "Client",
    "Decision",
    "Decisions",
    "Error",
    "Obligation",
    "Permission",
    "Permissions",
    "Plan",
    "Resource",
    "Sql",
    "Subject",
    "Tls",
]
