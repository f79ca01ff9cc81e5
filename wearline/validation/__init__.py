"""The rules that a parsed file must meet, and the verdict on it."""
