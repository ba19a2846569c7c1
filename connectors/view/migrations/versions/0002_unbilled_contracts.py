"""Adds the list of ended contracts that have no final invoice."""

from alembic import op
from sqlalchemy import Column, LargeBinary

from connectors.view.columns import Name, Whole

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "unbilled",
        Column("id", Name, primary_key=True),
        Column("key", Name),
        Column("retailer", Name),
        Column("last_day", Whole),
        Column("record", LargeBinary),
    )
    op.create_index("unbilled_by_key", "unbilled", ["key"])
    op.create_index("unbilled_by_age", "unbilled", ["last_day", "id"])
    op.create_index("unbilled_by_retailer", "unbilled", ["retailer", "last_day", "id"])
