//! Internal to Exprism: files and streams of records.
