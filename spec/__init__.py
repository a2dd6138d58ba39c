"""The language in which a protocol is declared once, as typed data. See docs/language.md."""

from blindchi.spec._calls import call
from blindchi.spec._lesson import Lesson
from blindchi.spec._messages import Message, Sent
from blindchi.spec._outputs import Hint, Output
from blindchi.spec._parties import (
    CAROL,
    FELIX,
    Carol,
    Felix,
    Key,
    Role,
    derive,
    parameter,
    parameters,
)
from blindchi.spec._properties import AtMostOne
from blindchi.spec._protocol import Protocol
from blindchi.spec._rounds import Call
from blindchi.spec._values import (
    Cipher,
    Fresh,
    Ints,
    Local,
    Plain,
    Public,
    Table,
    combine,
    concatenate,
)
from blindchi.spec.ir.sites import SpecError

__all__ = [
    "CAROL",
    "FELIX",
    "AtMostOne",
    "Call",
    "Carol",
    "Cipher",
    "Felix",
    "Fresh",
    "Hint",
    "Ints",
    "Key",
    "Lesson",
    "Local",
    "Message",
    "Output",
    "Plain",
    "Protocol",
    "Public",
    "Role",
    "Sent",
    "SpecError",
    "Table",
    "call",
    "combine",
    "concatenate",
    "derive",
    "parameter",
    "parameters",
]
