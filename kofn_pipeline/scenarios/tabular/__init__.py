"""The one reader of users' tables: CSV, TSV, Parquet and xlsx, as people save them."""
