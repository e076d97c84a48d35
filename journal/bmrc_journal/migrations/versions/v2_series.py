"""Series: their recent values and their hours. The first schema's tables are left as they are."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.create_table(
        "series",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("source", sa.Text()),
        sa.Column("due", sa.Integer()),
        sa.Column("thinned", sa.Integer(), nullable=False),
    )
    op.create_index("series_once", "series", ["station", "key"], unique=True)
    op.create_index("series_by_source", "series", ["station", "source"])
    op.create_index("series_by_due", "series", ["station", "due"])
    op.create_table(
        "series_values",
        sa.Column("series", sa.BigInteger(), primary_key=True),
        sa.Column("ms", sa.BigInteger(), primary_key=True),
        sa.Column("value", sa.Double()),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "series_hours",
        sa.Column("series", sa.BigInteger(), primary_key=True),
        sa.Column("hour", sa.Integer(), primary_key=True),
        sa.Column("low", sa.Double(), nullable=False),
        sa.Column("mean", sa.Double(), nullable=False),
        sa.Column("high", sa.Double(), nullable=False),
        sa.Column("weight", sa.Double(), nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "runs",
        sa.Column("station", sa.Text(), primary_key=True),
        sa.Column("source", sa.Text(), primary_key=True),
        sa.Column("boot", sa.Text(), primary_key=True),
        sa.Column("first_seq", sa.BigInteger(), primary_key=True),
        sa.Column("last_seq", sa.BigInteger(), nullable=False),
        sa.Column("since_ms", sa.BigInteger(), nullable=False),
        sa.Column("until_ms", sa.BigInteger(), nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "series_sizes",
        sa.Column("station", sa.Text(), primary_key=True),
        sa.Column("value_rows", sa.BigInteger(), nullable=False),
        sa.Column("hour_rows", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "running_days",
        sa.Column("station", sa.Text(), primary_key=True),
        sa.Column("day", sa.Integer(), primary_key=True),
        sa.Column("hour", sa.Integer(), nullable=False),
    )
