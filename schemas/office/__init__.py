"""The back office's events, by subject.

An event is a class with a `tag`, declared once. The API, its OpenAPI document, the console's timeline and the tables in
docs/api.md follow from it. Its base class says what it is about, and so which journal key it gets.
"""

# ruff: noqa: F403, I001  # Every class is public, and the manual lists events in this order.
from schemas.office.base import *
from schemas.office.points import *
from schemas.office.work import *
from schemas.office.cases import *
from schemas.office.readings import *
from schemas.office.claims import *
from schemas.office.notices import *
from schemas.office.shares import *
from schemas.office.takeover import *
from schemas.office.contracts import *
from schemas.office.blocks import *
from schemas.office.mistakes import *
from schemas.office.retailers import *
from schemas.office.parsing import *
